//! Checks settings against each other, and fills in the defaults.

use channel_claims::{AlgorithmInfo, Parameters, Size, Symbols};
use channel_engine::{ChannelRules, Live, Rules};
use channel_model::{Class, DEFAULT_CONTROL_WORDS, Delivery};
use channel_replay::Replay;

use crate::length::{Dimensions, Length};
use crate::limits::{Refusal, check_burst, check_rate, check_system};
use crate::text::choose;
use crate::traffic::Offer;
use crate::{Algorithms, Envelope, Key, Replaced, Scenario, ScenarioError, Settings};

/// What to tell a user whose station, started by hand, is at odds with the hub's default algorithm.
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
        let settings = self.with_linked(algorithms);
        let mut scenario = settings.resolve_unmeasured(algorithms)?;
        if let Some(flows) = scenario.flows().filter(|_| !self.is_live) {
            scenario = scenario.measured_as(flows.measure(scenario.horizon(), scenario.seed));
        }
        settings.check_claims(&scenario)?;
        Ok(scenario)
    }

    /// Like [`resolve`](Settings::resolve), without the pass over flows that measures them, so their
    /// envelope is [`Envelope::Measured`]. The user's claims are not evaluated.
    pub(crate) fn resolve_unmeasured(
        &self,
        algorithms: Algorithms,
    ) -> Result<Scenario, ScenarioError> {
        let used = self.with_linked(algorithms).for_traffic()?;
        used.check_background()?;
        used.check_load()?;
        let algorithm = used.algorithm_name(algorithms)?;
        let info = self.registry.info(&algorithm);
        let delivery = used.delivery_for(info);
        let replay = used.open_replay(delivery)?;
        let run = used.dimensions(replay.as_ref())?;
        let class = used.class_of(info)?;
        let size = used.size(run.stations, delivery, info)?;
        let parameters = used.parameters_of(info, size)?;
        let (radio, radio_caveat) = used.radio(run)?;
        let control_words = used.control_words_of(info, size);
        let channel = used.channel(run, info, replay.as_ref())?;
        let channel = ChannelRules { radio, control_words, ..channel };
        let jammer = channel.impairments.jammer();
        let system = Symbols { size, load: None, jammer, parameters: &parameters };
        let drain = Length::rounds_of(&used.drain(), run.round_time)?.filter(|drain| *drain > 0);
        let replay_rounds = replay.as_ref().map(|replay| replay.last_round.0 + 1);
        let Offer { traffic, envelope, rounds } = used.offer(replay, run, info, system)?;
        let load = match envelope {
            Envelope::Given(load) => load,
            Envelope::Measured => Live::unlimited(),
        };
        let seed = used.seed().unwrap_or(1);
        let scenario = Scenario {
            rules: Rules {
                explain: Vec::new(),
                algorithm,
                class,
                parameters,
                stations: size.n,
                cap: size.k,
                rounds: rounds.or(drain.and(replay_rounds)),
                drain,
                seed,
                load,
                channel,
            },
            traffic,
            your_claims: used.claim().unwrap_or_default(),
            registry: self.registry.clone(),
            replaced: used.replaced(),
            radio_caveat,
            round_time: run.round_time,
            awaits_measurement: envelope == Envelope::Measured,
        };
        scenario.check_limits().map_err(|refusal| used.place(refusal))?;
        used.check_memory(&scenario)?;
        Ok(scenario)
    }

    /// Fails if a claim of the user's has no value for `scenario`, which these settings describe.
    pub(crate) fn check_claims(&self, scenario: &Scenario) -> Result<(), ScenarioError> {
        scenario.check_claims().map_err(|refusal| self.place(refusal))
    }

    /// The error that names where a refused value was set.
    fn place(&self, Refusal { key, entry, field, problem }: Refusal) -> ScenarioError {
        match self.text(key).and_then(|text| text.entries().nth(entry)) {
            Some(claim) if key == Key::Claim => claim.claim_error(problem),
            Some(entry) => match entry.fields(key.fields()) {
                Ok(table) => table.error_at(field, problem),
                Err(error) => error,
            },
            None => self.error(key, problem),
        }
    }

    /// Holds the rates and the burst that a program has set to the limits of their flags.
    fn check_load(&self) -> Result<(), ScenarioError> {
        let checked = [
            (Key::Rate, self.rate().map(check_rate)),
            (Key::Load, self.load().map(check_rate)),
            (Key::Burst, self.burst().map(check_burst)),
        ];
        for (key, result) in checked {
            result.transpose().map_err(|error| self.error(key, error))?;
        }
        Ok(())
    }

    fn algorithm_name(&self, algorithms: Algorithms) -> Result<String, ScenarioError> {
        let Some(name) = self.algorithm() else { return Ok(algorithms.default_name().into()) };
        let found = self.registry.algorithm_name(&name, algorithms, self.class.is_set());
        found.map(String::from).map_err(|error| self.error(Key::Algorithm, error))
    }

    fn dimensions(&self, replay: Option<&Replay>) -> Result<Dimensions, ScenarioError> {
        let round_time = replay.and_then(|replay| replay.round_time).or(self.round_seconds());
        Ok(Dimensions {
            stations: replay.map(|replay| replay.stations).or(self.stations()).unwrap_or(8),
            rounds: Length::rounds_of(&self.rounds(), round_time)?,
            round_time,
        })
    }

    /// The rule of delivery that is set, or else the one that the algorithm is made for.
    pub(crate) fn delivery_for(&self, info: Option<&AlgorithmInfo>) -> Delivery {
        self.delivery().or(info.map(|info| info.delivery)).unwrap_or_default()
    }

    fn size(
        &self,
        n: u64,
        delivery: Delivery,
        info: Option<&AlgorithmInfo>,
    ) -> Result<Size, ScenarioError> {
        let usual = info.map_or(3, |info| info.cap.default_for(n)).min(n);
        let size = Size { n, k: self.cap().map_or(usual, |cap| cap.among(n)) };
        check_system(size, delivery, info, &self.registry)
            .map_err(|refusal| self.place(refusal))?;
        if let Some(info) = info
            && let Some(why) = (info.too_large)(size)
        {
            return Err(self.error(Key::Cap, format!("{} {why}", info.name)));
        }
        Ok(size)
    }

    fn class_of(&self, info: Option<&AlgorithmInfo>) -> Result<Class, ScenarioError> {
        let Some(&AlgorithmInfo { name, class, .. }) = info else {
            return Ok(self.class().unwrap_or_default());
        };
        match self.class.text() {
            // A file's class is that of the file's algorithm, which a flag may have replaced.
            Some(text)
                if self.class() != Some(class) && !self.is_overridden(text, Key::Algorithm) =>
            {
                Err(text.error(format!("{name} is built in, and its class is {class}")))
            }
            _ => Ok(class),
        }
    }

    fn parameters_of(
        &self,
        info: Option<&AlgorithmInfo>,
        size: Size,
    ) -> Result<Parameters, ScenarioError> {
        let known = info.map_or(&[][..], |info| info.parameters);
        let defaults =
            known.iter().map(|known| (known.name.into(), (known.default)(size).to_string()));
        let mut parameters: Parameters = defaults.collect();
        for (name, text) in &self.parameters {
            let Some(info) = info else {
                parameters.insert(name.clone(), text.text.clone());
                continue;
            };
            let noun = format!("parameter of {} called", info.name);
            let parameter = match choose(name, &noun, known.iter(), |known| known.name) {
                Ok(parameter) => parameter,
                Err(_) if self.is_overridden(text, Key::Algorithm) => continue,
                Err(problem) => return Err(text.error(problem)),
            };
            let value = text.fraction()?;
            if !(parameter.allows)(value) {
                return Err(text.error(format!("this must be {}", parameter.allowed)));
            }
            parameters.insert(parameter.name.into(), value.to_string());
        }
        if parameters.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > 65_536 {
            return Err(ScenarioError::new("the parameters may have at most 64 KiB of text"));
        }
        Ok(parameters)
    }

    /// The size of each packet's content.
    pub(crate) fn packet_bytes(&self) -> u64 {
        self.content_bytes().unwrap_or(8)
    }

    /// The limit on control words that is set, or else what the algorithm needs beyond the default.
    fn control_words_of(&self, info: Option<&AlgorithmInfo>, size: Size) -> Option<usize> {
        let needed = info.map(|info| (info.control_words)(size));
        let given = self.control_words().map(|words| words as usize);
        given.or(needed.filter(|&words| words > DEFAULT_CONTROL_WORDS))
    }

    /// The channel, without its radio and its limit on control words.
    fn channel(
        &self,
        run: Dimensions,
        info: Option<&AlgorithmInfo>,
        replay: Option<&Replay>,
    ) -> Result<ChannelRules, ScenarioError> {
        let live = self.live(run.stations)?;
        let impairments = self.impairments(run, info, replay)?;
        let needs_acknowledgements =
            impairments.any() || info.is_some_and(|info| info.class.best_effort);
        let content_bytes = self.packet_bytes() as usize;
        Ok(ChannelRules {
            delivery: self.delivery_for(info),
            collision_detection: self.collision_detection().unwrap_or(false),
            acknowledgements: self.acknowledgements().unwrap_or(false) || needs_acknowledgements,
            content_bytes,
            control_words: None,
            queue_limit: self.queue_limit().unwrap_or(default_queue_limit(content_bytes)),
            peek: self.peek().unwrap_or(false),
            impairments,
            radio: None,
            live,
        })
    }

    fn replaced(&self) -> Vec<Replaced> {
        let all = self.texts().map(|(key, text)| Replaced { key, entries: text.replaced });
        all.filter(|replaced| replaced.entries > 0).collect()
    }

    /// Fails if the algorithm's memory grows with the rounds, and the run is too long for that.
    fn check_memory(&self, scenario: &Scenario) -> Result<(), ScenarioError> {
        match scenario.info().and_then(|info| (info.most_rounds)(scenario.size())) {
            Some(most) if scenario.end().0 > most => {
                let Rules { algorithm, stations, cap, .. } = &scenario.rules;
                let problem = format!(
                    "with {stations} stations and cap {cap}, {algorithm} fits in memory for at most \
                     {most} rounds; set fewer rounds or stations, or a higher cap"
                );
                Err(self.error(Key::Rounds, problem))
            }
            _ => Ok(()),
        }
    }
}
