//! The whole laboratory, for algorithms and adversaries from another crate.

use std::process::ExitCode;

use channel_model::{Fault, Program, Radio};
use channel_run::console::Status;
use channel_run::guard;
use channel_scenario::{Key, LinkedAdversary, LinkedAlgorithm, Registry, Texts};
use channel_traffic::{Adversary, Terms};

use crate::experiment::stand_in;

/// A program with every command of `channel-lab`, which knows your algorithms and adversaries
/// beside the built-in ones.
///
/// ```no_run
/// use channel_model::{Fault, Radio};
///
/// async fn my_algorithm(radio: Radio) -> Result<(), Fault> {
///     // See `Radio` for what to write here.
///     Ok(())
/// }
///
/// fn main() -> std::process::ExitCode {
///     channel_lab::Lab::new()
///         .algorithm("my-idea", my_algorithm)
///         .cap(2)
///         .claim("delay <= 8*(n+beta) for rho < 1/2")
///         .main()
/// }
/// ```
///
/// [`cap`](Lab::cap), [`delivery`](Lab::delivery), [`control_words`](Lab::control_words),
/// [`class`](Lab::class) and [`claim`](Lab::claim) are about the algorithm that was added last. A
/// file or a flag adds to the claims, and replaces the others.
#[derive(Default)]
#[must_use = "a Lab does nothing until its main is called"]
pub struct Lab {
    algorithms: Vec<LinkedAlgorithm>,
    adversaries: Vec<LinkedAdversary>,
    /// A key that was given before any algorithm.
    stray: Option<Key>,
}

impl Lab {
    /// A lab with only the built-in algorithms.
    pub fn new() -> Lab {
        Lab::default()
    }

    /// Adds an algorithm, for `--algorithm NAME`. The first is the default.
    pub fn algorithm<F>(
        mut self,
        name: &str,
        run: impl Fn(Radio) -> F + Send + Sync + 'static,
    ) -> Lab
    where
        F: Future<Output = Result<(), Fault>> + 'static,
    {
        let start = Box::new(move |setup| Program::new(setup, &run));
        let algorithm = LinkedAlgorithm { name: name.into(), defaults: Texts::default(), start };
        self.algorithms.push(algorithm);
        self
    }

    /// Gives the last algorithm a cap other than 3.
    pub fn cap(self, cap: u64) -> Lab {
        self.with(Key::Cap, &cap.to_string())
    }

    /// Gives the last algorithm a rule of delivery, such as `"heard"` for broadcast.
    pub fn delivery(self, rule: &str) -> Lab {
        self.with(Key::Delivery, rule)
    }

    /// Gives the last algorithm a limit other than 8 on the control words in a message.
    pub fn control_words(self, words: u64) -> Lab {
        self.with(Key::ControlWords, &words.to_string())
    }

    /// Holds the last algorithm to a class, such as `"plain, direct"`.
    pub fn class(self, class: &str) -> Lab {
        self.with(Key::Class, class)
    }

    /// Holds the last algorithm to one more claim, such as `"stable for rho < 1/2"`.
    pub fn claim(self, claim: &str) -> Lab {
        self.with(Key::Claim, claim)
    }

    fn with(mut self, key: Key, value: &str) -> Lab {
        match self.algorithms.last_mut() {
            Some(algorithm) => algorithm.defaults.add(key, value),
            None => self.stray = Some(key),
        }
        self
    }

    /// Adds an adversary, for `--adversary-name NAME`. `start` makes one anew for each run.
    pub fn adversary<A: Adversary + 'static>(
        mut self,
        name: &str,
        start: impl Fn(&Terms) -> A + Send + Sync + 'static,
    ) -> Lab {
        let start = Box::new(move |terms: &Terms| Box::new(start(terms)) as Box<dyn Adversary>);
        self.adversaries.push(LinkedAdversary { name: name.into(), start });
        self
    }

    /// Runs the command that the process's arguments give. A name, class or claim that cannot be
    /// used ends the program with status 2.
    pub fn main(self) -> ExitCode {
        // These two come first, as they start in every run of a user's stations and need no registry.
        if guard::is_asked_for() {
            return guard::main();
        } else if let Some(status) = stand_in::main() {
            return status;
        }
        if let Some(key) = self.stray {
            let why = format!("Lab::{} must follow the Lab::algorithm that it is for", key.name());
            return Status::BadInput.because(why).into();
        }
        match Registry::new(self.algorithms, self.adversaries) {
            Ok(registry) => crate::cli::main(&registry),
            Err(error) => Status::BadInput.because(error).into(),
        }
    }
}
