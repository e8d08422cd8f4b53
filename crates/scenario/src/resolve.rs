//! Validates settings, and fills in the defaults.

use std::collections::BTreeMap;

use channel_claims::{ALGORITHMS, Claims, Rates, Size};
use channel_model::{
    Class, Fraction, Load, MAX_CONTENT_BYTES, MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS, Round,
};
use channel_replay::ReplayOptions;

use crate::settings::{Setting, choose};
use crate::{Scenario, ScenarioError, Settings, Traffic, traffic};

/// A replay without `rounds` runs until all is delivered, but no longer than this.
pub const REPLAY_ROUND_LIMIT: Round = Round(100_000_000);

const MAX_BURST: u64 = 10_000_000;
/// With the largest burst on top, a packet's place in the ledger still fits in 32 bits.
const MAX_QUEUE_LIMIT: u64 = 2_000_000_000;

/// Which algorithms a program can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithms {
    /// Only the built-in ones.
    BuiltIn,
    /// Also one of another name, if the scenario gives its `class`. So a slip of the pen is still
    /// caught.
    Declared,
    /// One of any name: the user supplies the stations.
    Any,
}

impl Settings {
    /// The run that these settings describe.
    pub fn resolve(&self, algorithms: Algorithms) -> Result<Scenario, ScenarioError> {
        let (algorithm, claims) = self.algorithm(algorithms)?;
        let class = self.class(claims)?;
        let stations = self.whole("stations", MIN_STATIONS..=MAX_STATIONS)?;
        let cap = self.whole("cap", 0..=MAX_STATIONS)?;
        let rounds = self.whole("rounds", 1..=MAX_ROUNDS)?;
        let seed = self.whole("seed", 0..=u64::MAX)?.unwrap_or(1);
        let content_bytes = self.whole("content_bytes", 0..=MAX_CONTENT_BYTES as u64)?.unwrap_or(8);
        let queue_limit = self.whole("queue_limit", 1..=MAX_QUEUE_LIMIT)?;
        let load = self.read("load", rate)?;
        let (rate, burst) = (self.read("rate", rate)?, self.read("burst", burst)?);
        let collision_detection =
            self.read("collision_detection", Setting::switch)?.unwrap_or(false);
        let acknowledgements = self.read("acknowledgements", Setting::switch)?.unwrap_or(false);

        let options = ReplayOptions {
            stations,
            rate,
            burst,
            load: load.filter(|_| traffic::is_stretched(self)),
            round_nanoseconds: traffic::round_time(self)?,
            round_limit: if rounds.is_some() { Round(MAX_ROUNDS) } else { REPLAY_ROUND_LIMIT },
        };
        let replay = traffic::replay(self, options)?;
        let n = replay.as_ref().map_or(stations.unwrap_or(8), |replay| replay.stations);
        let size =
            Size { n, k: cap.unwrap_or(claims.map_or(3, |claims| claims.cap.default_for(n))) };
        self.check_cap(claims, size)?;
        let parameters = self.parameters(claims, size)?;

        let (load, rounds, traffic) = match replay {
            Some(replay) => (replay.load, rounds, Traffic::Replay(Box::new(replay))),
            None => {
                let default_rate =
                    claims.and_then(|claims| claims.rates(size)).map(Rates::default_rate);
                let rate = rate.or(default_rate).unwrap_or(Fraction::new(1u8, 4u8));
                let cycle = claims.map_or(0, |claims| claims.cycle(size));
                let rounds = rounds.unwrap_or(cycle.saturating_mul(20).clamp(100_000, 10_000_000));
                let load = Load { rate, burst: burst.unwrap_or(Fraction::ONE) };
                (load, Some(rounds), Traffic::Generated(traffic::generated(self, n)?))
            }
        };
        Ok(Scenario {
            algorithm,
            class,
            parameters,
            stations: n,
            cap: size.k,
            rounds,
            seed,
            load,
            traffic,
            collision_detection,
            acknowledgements,
            content_bytes: content_bytes as usize,
            queue_limit: queue_limit.unwrap_or(2_000_000_000 / (100 + content_bytes)),
        })
    }

    fn algorithm(
        &self,
        algorithms: Algorithms,
    ) -> Result<(String, Option<&'static Claims>), ScenarioError> {
        let declared = self.get("class").is_some();
        let name = match self.get("algorithm") {
            None => "orchestra",
            Some(setting) => {
                match setting.choice("algorithm", ALGORITHMS.iter().map(|claims| claims.name)) {
                    Ok(name) => name,
                    Err(error) if algorithms != Algorithms::Any && !declared => return Err(error),
                    Err(_) if algorithms == Algorithms::BuiltIn => {
                        return Err(setting.error(
                        "this is not built in; run it with channel-hub --spawn --station-command CMD",
                    ));
                    }
                    Err(_) => own_name(setting)?,
                }
            }
        };
        Ok((name.into(), channel_claims::find(name)))
    }

    fn class(&self, claims: Option<&Claims>) -> Result<Class, ScenarioError> {
        let Some(setting) = self.get("class") else {
            return Ok(claims.map_or_else(Class::default, |claims| claims.class));
        };
        let mut class = Class::default();
        for word in setting.text.split([',', ' ']).filter(|word| !word.is_empty()) {
            let words = ["general", "plain", "direct", "oblivious"].into_iter();
            match choose(word, "class", words).map_err(|problem| setting.error(problem))? {
                "plain" => class.plain = true,
                "direct" => class.direct = true,
                "oblivious" => class.oblivious = true,
                _ => {}
            }
        }
        match claims {
            // A file's class is that of the file's algorithm, which a flag has replaced.
            Some(claims) if self.is_overridden(setting, "algorithm") => Ok(claims.class),
            Some(Claims { name, class: fixed, .. }) if class != *fixed => {
                Err(setting.error(format!("{name} is built in, and its class is {fixed}")))
            }
            _ => Ok(class),
        }
    }

    fn parameters(
        &self,
        claims: Option<&Claims>,
        size: Size,
    ) -> Result<BTreeMap<String, String>, ScenarioError> {
        let known = claims.map_or(&[][..], |claims| claims.parameters);
        let defaults =
            known.iter().map(|known| (known.name.into(), (known.default)(size).to_string()));
        let mut parameters: BTreeMap<String, String> = defaults.collect();
        for (name, setting) in &self.parameters {
            let Some(claims) = claims else {
                parameters.insert(name.clone(), setting.text.clone());
                continue;
            };
            let noun = format!("parameter of {} called", claims.name);
            let name = match choose(name, &noun, known.iter().map(|known| known.name)) {
                Ok(name) => name,
                Err(_) if self.is_overridden(setting, "algorithm") => continue,
                Err(problem) => return Err(setting.error(problem)),
            };
            let value = setting.fraction()?;
            if let Some(known) =
                known.iter().find(|known| known.name == name && !(known.allows)(value))
            {
                return Err(setting.error(format!("this must be {}", known.allowed)));
            }
            parameters.insert(name.into(), value.to_string());
        }
        if parameters.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > 65_536 {
            return Err(ScenarioError("the parameters may have at most 64 KiB of text".into()));
        }
        Ok(parameters)
    }

    /// Whether `setting` is from the file, and a flag has replaced the `key` that it goes with.
    pub(crate) fn is_overridden(&self, setting: &Setting, key: &str) -> bool {
        !setting.is_flag() && self.get(key).is_some_and(Setting::is_flag)
    }

    fn check_cap(&self, claims: Option<&Claims>, size: Size) -> Result<(), ScenarioError> {
        let Size { n, k } = size;
        let problem = match claims {
            _ if k > n => format!("the cap cannot exceed the number of stations, {n}"),
            _ if k < 2 => "the cap must be at least 2, for a sender and a receiver".into(),
            Some(Claims { name, cap, .. }) if !cap.allows(size) => {
                let others = ALGORITHMS.iter().filter(|other| other.cap.allows(size));
                let others: Vec<_> = others.map(|other| other.name).collect();
                let needed = cap.needed(n);
                format!("{name} needs {needed}; these work with {k}: {}", others.join(", "))
            }
            Some(claims) => match claims.too_large(size) {
                Some(why) => format!("{} {why}", claims.name),
                None => return Ok(()),
            },
            None => return Ok(()),
        };
        Err(self
            .get("cap")
            .map_or_else(|| ScenarioError(problem.clone()), |cap| cap.error(&problem)))
    }
}

fn own_name(setting: &Setting) -> Result<&str, ScenarioError> {
    let name = setting.text.trim();
    let allowed = |letter: char| letter.is_alphanumeric() || "-_.".contains(letter);
    if name.starts_with(char::is_alphanumeric) && name.len() <= 64 && name.chars().all(allowed) {
        return Ok(name);
    }
    Err(setting.error("a name has up to 64 letters, digits, dots, dashes and underscores"))
}

fn rate(setting: &Setting) -> Result<Fraction, ScenarioError> {
    Some(setting.fraction()?)
        .filter(|rate| rate.numerator() > 0 && *rate <= Fraction::ONE)
        .ok_or_else(|| {
            setting.error("the rate must be above 0 and at most 1, as a round carries one packet")
        })
}

fn burst(setting: &Setting) -> Result<Fraction, ScenarioError> {
    Some(setting.fraction()?)
        .filter(|burst| (Fraction::ONE..=MAX_BURST.into()).contains(burst))
        .ok_or_else(|| setting.error(format!("the burst must be from 1 to {MAX_BURST}")))
}
