//! Who is blamed for bad traffic, and what a source that shares the bucket gets.

use channel_engine::{FailureKind, Injection, Injector, Problem, TrafficSource};
use channel_model::{Fraction, Name, Round};
use channel_traffic::{Adversary, CustomAdversary, Listed, Moves, Terms};

use crate::sleepers::{lenient_rules, turns};

struct Panics;

impl Adversary for Panics {
    fn start(&mut self, _: &mut Moves) {
        panic!("on purpose");
    }

    fn turn(&mut self, _: Round, _: &mut Moves) {}
}

#[test]
fn a_panic_is_the_adversarys_fault() {
    let rules = lenient_rules(3, 10);
    let terms = Terms::of(&rules);
    let in_making = CustomAdversary::linked(&|_| panic!("on purpose"), &terms).err().unwrap();
    let mut made = CustomAdversary::linked(&|_| Box::new(Panics), &terms).unwrap();
    let (in_starting, _) = turns(&rules, &mut made).unwrap_err();
    assert_eq!(
        [in_making.in_round(Round(0)).kind, in_starting.kind],
        [FailureKind::AdversaryLost; 2]
    );
}

struct Thinned<'a>(Listed<'a>);

impl TrafficSource for Thinned<'_> {
    fn next_round(&self) -> Option<Round> {
        self.0.next_round()
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        self.0.inject(&mut injector.thinned())
    }
}

#[test]
fn what_the_bucket_cannot_pay_for_is_bad_input_unless_the_source_is_thinned() {
    let mut rules = lenient_rules(3, 10);
    rules.load.burst = Fraction::ONE;
    let packet = Injection { source: Name(1), destination: Name(2) };
    let offered = [0, 0, 0, 0, 1, 1].map(|round| (Round(round), packet));
    let (failure, _) = turns(&rules, &mut Listed(&offered)).unwrap_err();
    assert_eq!(failure.kind, FailureKind::Input);
    let injected = turns(&rules, &mut Thinned(Listed(&offered))).unwrap();
    assert_eq!(injected, [vec![(0, 1, 2); 2], vec![(1, 1, 2)]]);
}
