//! What the user needs, whether some runs show that it is met, and how many runs it takes to tell.

use channel_model::{Fraction, MAX_ROUNDS};
use channel_record::flows::{FlowMeter, Tally};
use channel_record::words::{grouped, lifetime, need_text, percent_floor};
use channel_report::Estimate;
use channel_scenario::{Length, Scenario, ScenarioError, Traffic, duration, needed_share};
use channel_traffic::Need;

/// By how many standard errors the late packets must be fewer than a need allows, for it to be met,
/// and more, for it to be missed. The first is high, so that the need is met in the next run too.
const ERRORS_TO_MEET: f64 = 3.0;
const ERRORS_TO_MISS: f64 = 2.0;
/// A need that allows no late packet gets the runs of one that allows this share.
const NEARLY_NONE: f64 = 0.001;
pub(super) const MAX_SEEDS: u64 = 1000;

#[derive(clap::Args)]
pub(super) struct NeedArgs {
    /// The need of each flow that states none, or without flows of all packets: 99% arrive within this
    /// time, such as 2s. With any need, caps and parameters are tuned
    #[arg(long, value_name = "TIME", value_parser = Length::parser("--max-delay", MAX_ROUNDS))]
    max_delay: Option<Length>,
    /// Likewise: at least this share is delivered, such as 0.999 or 99.9%
    #[arg(long, value_name = "SHARE", value_parser = needed_share)]
    min_delivery: Option<Fraction>,
    /// Choose the quickest of those that meet the needs and last this long, such as 5y or 400d
    #[arg(long, value_name = "TIME", value_parser = days)]
    min_lifetime: Option<f64>,
}

fn days(text: &str) -> Result<f64, &'static str> {
    let days = duration(text).map(|seconds| seconds.to_f64() / 86_400.0);
    days.ok_or("this must be a time with its unit, such as 5y or 400d")
}

/// Whether some runs show a need to be met.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Standing {
    Missed,
    Undecided,
    Met,
}

/// One need beside what a candidate's runs showed.
#[derive(Clone)]
pub(super) struct Check {
    /// The index of the flow that has the need, if it is a flow's.
    pub(super) flow: Option<usize>,
    /// The need and the result, in words.
    pub(super) text: String,
    pub(super) standing: Standing,
    /// How much of what the need allows is used, such as of its late packets. Above 1 is too much.
    pub(super) used: f64,
    /// How many late packets the need allows.
    pub(super) allowed: f64,
    /// How close the delays come to the need's limit, from 0 to 1.
    pub(super) strain: f64,
}

impl Check {
    /// A check of something other than a flow.
    pub(super) fn other(text: String, standing: Standing, used: f64) -> Check {
        Check { flow: None, text, standing, used, allowed: 0.0, strain: 0.0 }
    }
}

/// A need of one flow, or of all packets if there are no flows.
pub(super) struct FlowNeed {
    pub(super) flow: usize,
    pub(super) need: Need,
    /// Such as `commands: 99% within 3 s`.
    pub(super) text: String,
}

impl FlowNeed {
    fn late_share(&self) -> f64 {
        1.0 - self.need.share.to_f64()
    }

    /// Whether the packets of one run meet the need, whatever others might do.
    pub(super) fn is_met_in(&self, tally: &Tally) -> bool {
        tally.injected == 0
            || Fraction::new(tally.in_time(self.need.within), tally.injected) >= self.need.share
    }

    /// Judges the flow's tallies of several `runs`, which add up to `all`.
    pub(super) fn check<'a>(&self, all: &Tally, runs: impl Iterator<Item = &'a Tally>) -> Check {
        let late = |tally: &Tally| (tally.injected - tally.in_time(self.need.within)) as f64;
        let allowed = |tally: &Tally| self.late_share() * tally.injected as f64;
        let spare = allowed(all) - late(all);
        // Packets are often late together, as in an alarm. The runs then differ by more than chance
        // would make them, and that decides the error.
        let spares = Vec::from_iter(runs.map(|run| allowed(run) - late(run)));
        let count = spares.len() as f64;
        let squares: f64 = spares.iter().map(|one| (one - spare / count).powi(2)).sum();
        let by_chance = allowed(all) * self.need.share.to_f64();
        let error = by_chance.max(squares * count / (count - 1.0).max(1.0)).sqrt();
        let standing = if all.injected == 0 {
            Standing::Undecided
        } else if spare >= ERRORS_TO_MEET * error {
            Standing::Met
        } else if -spare > ERRORS_TO_MISS * error || allowed(all) == 0.0 {
            Standing::Missed
        } else {
            Standing::Undecided
        };
        let late_share = late(all) / all.injected.max(1) as f64;
        let used = late_share / self.late_share().max(1e-9);
        let delay = all.delay_of_rank(all.injected - (allowed(all) / 2.0) as u64);
        let strain = delay.zip(self.need.within).map(|(delay, most)| delay as f64 / most as f64);
        let result = match all.injected {
            0 => "no packets".into(),
            count => format!("{} of {} packets", percent_floor(1.0 - late_share), grouped(count)),
        };
        Check {
            flow: Some(self.flow),
            text: format!("{} (it has {result})", self.text),
            standing,
            used,
            allowed: allowed(all),
            strain: strain.unwrap_or(used).min(1.0),
        }
    }

    /// How many of the flow's packets a run of `scenario` brings in a round, on average.
    fn rate(&self, scenario: &Scenario) -> f64 {
        let rounds = scenario.horizon();
        let packets = match &scenario.traffic {
            Traffic::Flows(flows) => {
                let flow = &flows.each[self.flow];
                flow.batch() as f64 * flow.times_within(rounds)
            }
            _ => scenario.load.rate.to_f64() * scenario.traffic_within(rounds) as f64,
        };
        packets / rounds as f64
    }
}

/// How long a candidate's runs are, and how many.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Effort {
    pub(super) rounds: u64,
    pub(super) runs: u64,
}

/// Whether a longer run of `scenario` is more of the same: nothing in it happens only once.
pub(super) fn is_steady(scenario: &Scenario) -> bool {
    let mut flows = scenario.flows().into_iter().flat_map(|flows| &flows.each);
    let mut faults = scenario.channel.impairments.faults.iter();
    scenario.replay().is_none()
        && flows.all(|flow| flow.stop.is_none() && flow.gap() > Some(flow.start.0 as f64))
        && faults.all(|fault| fault.every.is_some() || (fault.at.0, fault.length) == (0, None))
}

/// All that the user needs.
pub(super) struct Needs {
    pub(super) of_flows: Vec<FlowNeed>,
    /// The need that is reported for a flow which states none.
    pub(super) usual: Option<Need>,
    /// In rounds.
    pub(super) max_delay: Option<u64>,
    pub(super) min_delivery: Option<Fraction>,
    pub(super) min_days: Option<f64>,
}

impl Needs {
    pub(super) fn new(args: &NeedArgs, scenario: &Scenario) -> Result<Needs, ScenarioError> {
        let max_delay = Length::rounds_of(&args.max_delay, scenario.round_time())?;
        let stated = match scenario.flows() {
            Some(flows) => flows.each.iter().map(|flow| flow.need).collect(),
            None => vec![None],
        };
        let mut usual = Vec::new();
        usual.extend(max_delay.map(|most| Need { within: Some(most), share: Need::usual_share() }));
        usual.extend(args.min_delivery.map(|share| Need { within: None, share }));
        // The quickest must not be one that delivers only a few.
        if usual.is_empty() && args.min_lifetime.is_some() && stated.iter().all(Option::is_none) {
            usual.push(Need { within: None, share: Need::usual_share() });
        }
        let mut of_flows = Vec::new();
        for (flow, tally) in FlowMeter::new(scenario, None).tallies.iter().enumerate() {
            for &need in stated[flow].as_ref().map_or(&usual[..], std::slice::from_ref) {
                let text = format!("{}: {}", tally.name, need_text(need, scenario));
                of_flows.push(FlowNeed { flow, need, text });
            }
        }
        Ok(Needs {
            of_flows,
            usual: usual.first().copied(),
            max_delay,
            min_delivery: args.min_delivery,
            min_days: args.min_lifetime,
        })
    }

    pub(super) fn any(&self) -> bool {
        !self.of_flows.is_empty()
    }

    /// Holds a lifetime against `--min-lifetime`, if that is given. No lifetime is an endless one.
    pub(super) fn check_lifetime(&self, days: Option<Estimate>) -> Option<Check> {
        let (least, days) = self.min_days.zip(days)?;
        let (low, high) = days.interval.unwrap_or((days.mean, days.mean));
        let standing = match (low >= least, high >= least) {
            (true, _) => Standing::Met,
            (false, true) => Standing::Undecided,
            (false, false) => Standing::Missed,
        };
        let text = format!("a lifetime of {} (it has {})", lifetime(least), lifetime(days.mean));
        Some(Check::other(text, standing, least / days.mean))
    }

    /// The `least` effort, raised until each need allows this many `late` packets, but to at `most` so many
    /// rounds in all. A need that even those could not decide is given no more. Runs of a
    /// [steady](is_steady) scenario get longer, and of another there are more.
    pub(super) fn effort(
        &self,
        scenario: &Scenario,
        late: f64,
        least: Effort,
        most: u64,
    ) -> Effort {
        let rounds_for_one_late = self.of_flows.iter().map(|need| {
            let share = Some(need.late_share()).filter(|share| *share > 0.0);
            1.0 / (share.unwrap_or(NEARLY_NONE) * need.rate(scenario))
        });
        let is_in_reach = |rounds: &f64| rounds * ERRORS_TO_MEET.powi(2) <= most as f64;
        let wanted = late * rounds_for_one_late.filter(is_in_reach).fold(0.0, f64::max);
        // Where it costs little, more packets let a row that is nearer to its need be decided.
        let wanted = wanted.max((4.0 * wanted).min(most as f64 / 20.0));
        let so_far = least.rounds.saturating_mul(least.runs);
        let factor = (wanted as u64).div_ceil(so_far).min(most / so_far).max(1);
        if is_steady(scenario) {
            Effort { rounds: least.rounds * factor, ..least }
        } else {
            Effort { runs: (least.runs * factor).min(MAX_SEEDS), ..least }
        }
    }
}
