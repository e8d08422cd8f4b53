//! Checks settings against each other, and fills in the defaults.

use std::collections::BTreeMap;

use channel_claims::{ALGORITHMS, Claimed, Claims, Rates, Size};
use channel_engine::{ChannelRules, Flaws, Live, ROUND_LIMIT, Rules};
use channel_model::{Class, Fraction, Load, MAX_ROUNDS, Name, Round};
use channel_replay::{Replay, ReplayFile, ReplayOptions};
use channel_traffic::{Bursts, Generated, Pattern, PatternPart};

use crate::flows::{self, Frame};
use crate::keys::Values;
use crate::length::Length;
use crate::scenario::built_in_claims;
use crate::value::{Setting, choose};
use crate::{Algorithms, Key, Linked, OwnAdversary, Scenario, ScenarioError, Settings, Traffic};

/// What to tell a user whose own station is at odds with the algorithm that it got by default.
pub const UNNAMED: &str = "no --algorithm is given, so the station has the default name, orchestra, \
     and is held to Orchestra's cap, class and bounds; give it a name of its own, such as \
     --algorithm my-idea";

/// About how much memory a queued packet takes.
pub fn queued_packet_bytes(content_bytes: usize) -> u64 {
    100 + content_bytes as u64
}

/// The queue limit that takes about 2 GB.
pub fn default_queue_limit(content_bytes: usize) -> u64 {
    2_000_000_000 / queued_packet_bytes(content_bytes)
}

impl Settings {
    /// The run that these settings describe.
    pub fn resolve(&self, algorithms: Algorithms) -> Result<Scenario, ScenarioError> {
        let mut scenario = self.outline(algorithms)?;
        if scenario.measures_load() {
            return Ok(scenario);
        }
        if let Traffic::Flows(flows) = &scenario.traffic {
            scenario.rules.load = flows.measure(scenario.horizon(), scenario.seed);
            scenario.claims = built_in_claims(&scenario);
        }
        self.add_claims(&mut scenario)?;
        Ok(scenario)
    }

    /// The same with every check made, but without the pass that measures flows. So with those it
    /// cannot be run: its (ρ, β) and its bounds are not yet theirs. Nor has it the user's bounds.
    pub(crate) fn outline(&self, algorithms: Algorithms) -> Result<Scenario, ScenarioError> {
        let used = self.with_linked(algorithms).for_traffic()?;
        used.check_background()?;
        let values = used.values()?;
        let round_seconds = values.round_seconds();
        let Values {
            algorithm,
            stations,
            cap,
            rounds,
            seed,
            class,
            claim,
            queue_limit,
            rate,
            burst,
            pattern,
            source,
            destination,
            dwell,
            arrivals,
            on,
            off,
            replay,
            round_time,
            flow,
            load,
            gateway,
            columns,
            checksums,
            adversary_command,
            adversary_timeout,
            adversary_name,
            collision_detection,
            acknowledgements,
            content_bytes,
            loss,
            loss_burst: _,
            jam_rate,
            jam_burst,
            jam,
            queue_capacity,
            peek,
            fault,
        } = values;
        let named = Setting::flag("algorithm", "orchestra".into());
        let named = used.get(Key::Algorithm).unwrap_or(&named);
        let (name, claims) = named.algorithm(algorithms, class.is_some())?;
        let explain = |error: ScenarioError| match (&algorithm, algorithms) {
            (None, Algorithms::Any) => ScenarioError::new(format!("{error}\n{UNNAMED}")),
            _ => error,
        };

        let options = ReplayOptions {
            stations,
            rate,
            burst,
            load,
            round_nanoseconds: round_time.unwrap_or(1_000_000),
            round_limit: if rounds.is_some() { Round(MAX_ROUNDS) } else { ROUND_LIMIT },
            checksums: checksums.unwrap_or_default(),
            columns: columns.as_ref(),
            gateway: gateway.as_deref(),
        };
        let open = |file: ReplayFile| {
            self.open_replay(options, |it| {
                Replay::open(file.clone(), it).map_err(ScenarioError::new)
            })
        };
        let replay = replay.map(open).transpose()?;
        let round_time = replay.as_ref().and_then(|replay| replay.round_time).or(round_seconds);
        let [rounds, dwell, on, off] =
            [rounds, dwell, on, off].map(|length| Length::rounds_of(&length, round_time));
        let (rounds, dwell, on, off) = (rounds?, dwell?, on?, off?);
        let n = replay.as_ref().map_or(stations.unwrap_or(8), |replay| replay.stations);
        let size =
            Size { n, k: cap.unwrap_or(claims.map_or(3, |claims| claims.cap.default_for(n))) };
        let class = self.class(class, claims).map_err(explain)?;
        used.check_cap(claims, size).map_err(explain)?;
        let parameters = self.parameters(claims, size).map_err(explain)?;
        let your_claims = claim.unwrap_or_default();
        // One that has no value here is refused by `add_claims`.
        let your_rates = your_claims.iter().filter_map(|it| it.stable_rates(size).ok()?).max();

        let live = used.live(n)?;
        let frame = Frame { stations: n, rounds: rounds.unwrap_or(0), round_time };
        let flaws = Flaws { loss, jam_rate, jam_burst, jam, queue_capacity, ..Flaws::default() };
        let flaws = used.flaws(flaws, &fault.unwrap_or_default(), frame, claims)?;

        let (load, rounds, traffic) = if let Some(mut replay) = replay {
            self.check_use_in(&replay)?;
            if claims.is_some_and(|claims| claims.has_coordinator) {
                replay.note_coordinator(name);
            }
            (replay.load, rounds, Traffic::Replay { replay: Box::new(replay) })
        } else if let Some(tables) = flow {
            let endless =
                "flows have no end of their own; set rounds, to a number or a duration such as 1h";
            let flows = flows::read(&tables, frame, self.get(Key::Load))?;
            if rounds.is_none() && live.is_none() {
                return Err(self.error(Key::Flow, endless));
            }
            let unmeasured = Load { rate: Fraction::ONE, burst: Fraction::ONE };
            (unmeasured, rounds, Traffic::Flows(flows))
        } else {
            let has_pattern = pattern.is_some() || live.is_none();
            let pattern = pattern.unwrap_or(Pattern::Uniform);
            let [source, destination] = self.ends(source, destination, n)?;
            let recipe = Generated {
                pattern,
                source: pattern.reads(PatternPart::Source).then_some(source),
                destination: pattern.reads(PatternPart::Destination).then_some(destination),
                dwell: pattern.reads(PatternPart::Dwell).then(|| dwell.unwrap_or(n * n)),
                arrivals: arrivals.unwrap_or_default(),
                bursts: self.pauses(on, off)?,
            };
            let claimed = claims.map(|it| it.about_system(size, &parameters)).unwrap_or_default();
            let default_rate = your_rates.map(Rates::default_rate).or(claimed.default_rate);
            let rate = rate.or(default_rate).unwrap_or(Fraction::new(1u8, 4u8));
            let cycle = claimed.cycle.unwrap_or(0);
            let usual = cycle.saturating_mul(20).clamp(100_000, 10_000_000);
            let rounds = rounds.or(live.is_none().then_some(usual));
            let load = Load { rate, burst: burst.unwrap_or(Fraction::ONE) };
            let timeout = adversary_timeout.unwrap_or(crate::adversary::TIMEOUT);
            let command =
                adversary_command.map(|command| OwnAdversary::Command { command, timeout });
            let own = command.or(adversary_name.map(|name| OwnAdversary::Linked { name }));
            let traffic = match own {
                Some(adversary) => Traffic::Own { adversary },
                None if has_pattern => Traffic::Generated(recipe),
                None => Traffic::Unstated {},
            };
            (load, rounds, traffic)
        };
        let content_bytes = content_bytes.unwrap_or(8) as usize;
        let rules = Rules {
            algorithm: name.into(),
            class,
            parameters,
            stations: n,
            cap: size.k,
            rounds,
            seed: seed.unwrap_or(1),
            load: if live == Some(Live::Measured) { Live::unlimited() } else { load },
            channel: ChannelRules {
                collision_detection: collision_detection.unwrap_or(false),
                acknowledgements: acknowledgements.unwrap_or(false)
                    || flaws.any()
                    || claims.is_some_and(|it| it.class.best_effort),
                content_bytes,
                queue_limit: queue_limit.unwrap_or(default_queue_limit(content_bytes)),
                peek: peek.unwrap_or(false),
                flaws,
                radio: self.hardware(frame)?,
                live,
            },
        };
        if let Some(most) = claims.and_then(|claims| (claims.most_rounds)(size))
            && rules.end().0 > most
        {
            let problem = format!(
                "with {n} stations and cap {}, {name} fits in memory for at most {most} rounds; \
                 set fewer rounds or stations, or a higher cap",
                size.k
            );
            return Err(self.error(Key::Rounds, problem));
        }
        let claims = Claimed { your_rates, ..built_in_claims(&rules) };
        Ok(Scenario { rules, traffic, claims, round_time, your_claims })
    }

    /// A pattern's source and destination among `n` stations.
    fn ends(
        &self,
        source: Option<u64>,
        destination: Option<u64>,
        n: u64,
    ) -> Result<[Name; 2], ScenarioError> {
        for (key, station) in [(Key::Source, source), (Key::Destination, destination)] {
            if station >= Some(n) {
                return Err(self.error(key, format!("this must be a station from 0 to {}", n - 1)));
            }
        }
        if source.is_some() && source == destination {
            return Err(
                self.error(Key::Destination, "a packet's source and destination must differ")
            );
        }
        let source = source.unwrap_or(if destination == Some(1) { 2 } else { 1 });
        Ok([source, destination.unwrap_or(if source == 2 { 1 } else { 2 })].map(Name::new))
    }

    fn pauses(&self, on: Option<u64>, off: Option<u64>) -> Result<Option<Bursts>, ScenarioError> {
        if on.is_some() != off.is_some() {
            let alone = if on.is_some() { Key::On } else { Key::Off };
            return Err(self.error(alone, "on and off go together; set both"));
        }
        Ok(on.zip(off).map(|(on, off)| Bursts { on, off }))
    }

    fn class(&self, given: Option<Class>, claims: Option<&Claims>) -> Result<Class, ScenarioError> {
        let Some(&Claims { name, class, .. }) = claims else {
            return Ok(given.unwrap_or_default());
        };
        match self.get(Key::Class) {
            // A file's class is that of the file's algorithm, which a flag may have replaced.
            Some(setting)
                if given != Some(class) && !self.is_overridden(setting, Key::Algorithm) =>
            {
                Err(setting.error(format!("{name} is built in, and its class is {class}")))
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
            let parameter = match choose(name, &noun, known.iter(), |known| known.name) {
                Ok(parameter) => parameter,
                Err(_) if self.is_overridden(setting, Key::Algorithm) => continue,
                Err(problem) => return Err(setting.error(problem)),
            };
            let value = setting.fraction()?;
            if !(parameter.allows)(value) {
                return Err(setting.error(format!("this must be {}", parameter.allowed)));
            }
            parameters.insert(parameter.name.into(), value.to_string());
        }
        if parameters.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > 65_536 {
            return Err(ScenarioError::new("the parameters may have at most 64 KiB of text"));
        }
        Ok(parameters)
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
        Err(self.error(Key::Cap, problem))
    }
}

impl Setting {
    /// The built-in algorithm of this name.
    pub(crate) fn built_in(&self) -> Result<&'static Claims, ScenarioError> {
        self.choice("algorithm", ALGORITHMS.iter(), |claims| claims.name)
    }

    /// Whether this names an algorithm that needs no station from outside.
    pub(crate) fn is_in_this_program(&self) -> bool {
        self.built_in().is_ok() || Linked::get().algorithm(&self.text).is_some()
    }

    /// This as an algorithm's name, with its claims if it is built in.
    pub(crate) fn algorithm(
        &self,
        algorithms: Algorithms,
        has_class: bool,
    ) -> Result<(&str, Option<&'static Claims>), ScenarioError> {
        let name = self.text.trim();
        let allowed = |letter: char| letter.is_alphanumeric() || "-_.".contains(letter);
        let is_name = name.starts_with(char::is_alphanumeric)
            && name.len() <= 64
            && name.chars().all(allowed);
        let linked = Linked::get();
        if let Some(algorithm) = linked.algorithm(name) {
            return Ok((&algorithm.name, None));
        }
        match self.built_in() {
            Ok(claims) => Ok((claims.name, Some(claims))),
            Err(_) if algorithms != Algorithms::Any && !has_class => {
                let own = linked.algorithms.iter().map(|it| it.name.as_str());
                let all = own.chain(ALGORITHMS.iter().map(|claims| claims.name));
                self.choice("algorithm", all, |it| it).map(|name| (name, None))
            }
            Err(_) if algorithms == Algorithms::BuiltIn => Err(self.error(
                "this is not built in; run it with channel-hub --spawn --station-command CMD",
            )),
            Err(_) if is_name => Ok((name, None)),
            Err(_) => {
                Err(self.error("a name has up to 64 letters, digits, dots, dashes and underscores"))
            }
        }
    }
}
