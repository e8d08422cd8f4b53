//! Who takes part in a comparison, and with which caps and parameters.

use channel_claims::{ALGORITHMS, Cap, Claims, Size, Survival};
use channel_model::Fraction;
use channel_record::flaws::survival;
use channel_scenario::{
    Algorithms, Key, Linked, Scenario, ScenarioArgs, ScenarioError, Settings, Traffic,
};

use super::ranking::Unranked;

/// The caps that are tried where the cap is free.
const CAPS: [u64; 4] = [2, 3, 4, 8];

/// One algorithm with one choice of cap and parameters.
#[derive(Clone)]
pub(super) struct Entrant {
    pub(super) algorithm: String,
    /// What tuning has set, such as `extra=12 sleep=48`. Empty for the algorithm as it was given.
    pub(super) tuning: String,
    pub(super) settings: Settings,
}

/// All that are to be compared.
pub(super) struct Field {
    /// What they have in common. Its algorithm is none of theirs.
    pub(super) scenario: Scenario,
    pub(super) entrants: Vec<Entrant>,
    /// Those that are known not to work in this scenario, and so are not run.
    pub(super) unfit: Vec<Unranked>,
    /// Each tuned algorithm's grid, in words.
    pub(super) grids: Vec<String>,
}

impl Field {
    /// This program's algorithms, or those that `--algorithm` names, and the user's `own` stations.
    pub(super) fn new(
        args: &ScenarioArgs,
        own: &[String],
        tunes: bool,
    ) -> Result<Field, ScenarioError> {
        let file = args.file_settings()?;
        let mut common = args.with_flags(file.clone());
        common.read_inputs_once()?;
        let scenario = shared_scenario(&mut common)?;
        // An algorithm that is not in this program is that of the user's stations.
        let of_file = match file.algorithms() {
            Err(error) if own.is_empty() => return Err(error),
            names => names.unwrap_or_default(),
        };
        let named = args.flags.algorithms()?;
        let is_chosen = |name: &str| named.is_empty() || named.iter().any(|it| it == name);
        let chosen = ALGORITHMS.iter().filter(|claims| is_chosen(claims.name));
        let linked = Linked::get().algorithms.iter().map(|it| &it.name);
        let own = Vec::from_iter(linked.filter(|name| is_chosen(name)).chain(own));
        let takes =
            |claims: &Claims, name: &str| claims.parameters.iter().any(|it| it.name == name);
        if own.is_empty() {
            args.flags.expect_parameters(|name| chosen.clone().any(|it| takes(it, name)))?;
        }

        let limit = common.values()?.cap;
        let mut field =
            Field { scenario, entrants: Vec::new(), unfit: Vec::new(), grids: Vec::new() };
        for claims in chosen {
            let mut settings = common.clone();
            settings.unset(|key| matches!(key, Key::Class | Key::Claim));
            settings.keep_parameters(|name, is_flag| match is_flag {
                true => takes(claims, name),
                false => of_file.iter().any(|it| it == claims.name),
            });
            field.add_built_in(claims, settings, limit, tunes);
        }
        for name in own {
            let mut settings = common.clone();
            settings.set(Key::Algorithm, name).unset(|key| key == Key::Claim);
            settings.keep_parameters(|_, is_flag| {
                is_flag || of_file.is_empty() || of_file.contains(name)
            });
            field.entrants.push(Entrant {
                algorithm: name.clone(),
                tuning: String::new(),
                settings,
            });
        }
        Ok(field)
    }

    /// No more than `limit` stations may be on at once, if that is set.
    fn add_built_in(
        &mut self,
        claims: &Claims,
        mut settings: Settings,
        limit: Option<u64>,
        tunes: bool,
    ) {
        let (n, algorithm) = (self.scenario.stations, claims.name.to_string());
        let free = limit.filter(|_| claims.cap == Cap::Free).map(|limit| limit.min(n - 1));
        let size = Size { n, k: free.unwrap_or(claims.cap.default_for(n)) };
        if let Some(reason) = self.objection(claims, size.k, limit.unwrap_or(n)) {
            self.unfit.push(Unranked { algorithm, tuning: String::new(), reason, command: None });
            return;
        }
        settings.set(Key::Algorithm, claims.name).set(Key::Cap, size.k);
        let given = Entrant { algorithm, tuning: String::new(), settings };
        self.entrants.push(given.clone());

        let caps =
            CAPS.into_iter().filter(|&k| claims.cap == Cap::Free && k <= free.unwrap_or(n - 1));
        let mut axes = vec![(Key::Cap.name(), Vec::from_iter(caps.map(Fraction::from)))];
        axes.extend(claims.parameters.iter().map(|it| (it.name, (it.tried)(size))));
        axes.retain(|(_, values)| !values.is_empty());
        if !tunes || axes.is_empty() {
            return;
        }
        let (mut tuned, mut words) = (vec![given], Vec::new());
        for (name, mut values) in axes {
            values.sort();
            values.dedup();
            let each = tuned.iter().flat_map(|it| values.iter().map(|value| it.with(name, *value)));
            tuned = each.collect();
            let values = Vec::from_iter(values.iter().map(Fraction::to_string));
            words.push(format!("{name} {}", values.join(", ")));
        }
        self.entrants.extend(tuned);
        self.grids.push(format!("{}: {}", claims.name, words.join("; ")));
    }

    /// Why an algorithm that needs this `cap` is not worth running, if it is not.
    fn objection(&self, claims: &Claims, cap: u64, limit: u64) -> Option<String> {
        let flaws = &self.scenario.channel.flaws;
        let reasons = [
            (cap > limit).then(|| format!("needs cap {cap}, and the scenario allows {limit}")),
            match survival(claims.survives, flaws) {
                Survival::No => Some("breaks when a message is missed".into()),
                Survival::Collides => Some("falls out of step when a message is missed".into()),
                Survival::Yes => None,
            },
            (flaws.reboots() && !claims.survives.reboots)
                .then(|| "cannot come back from a reboot".into()),
        ];
        let reasons = Vec::from_iter(reasons.into_iter().flatten());
        (!reasons.is_empty()).then(|| reasons.join(", and "))
    }
}

impl Entrant {
    /// The same with the cap or a parameter set.
    fn with(&self, name: &str, value: Fraction) -> Entrant {
        let mut settings = self.settings.clone();
        match name == Key::Cap.name() {
            true => settings.set(Key::Cap, value),
            false => settings.set_parameter(name, value),
        };
        let tuning = format!("{} {name}={value}", self.tuning).trim_start().into();
        Entrant { algorithm: self.algorithm.clone(), tuning, settings }
    }
}

/// Checks all that does not depend on the algorithm, and fixes the length of the runs, which would.
fn shared_scenario(common: &mut Settings) -> Result<Scenario, ScenarioError> {
    let mut neutral = common.clone();
    neutral.set(Key::Algorithm, "any").unset(|key| key == Key::Claim);
    let scenario = neutral.resolve(Algorithms::Any)?;
    if let Traffic::Generated(recipe) = &scenario.traffic {
        if !common.has(Key::Rate) {
            return Err(ScenarioError::new(
                "a comparison needs traffic: flows, a replay, or a pattern with its rate; \
                 configs/sensors.toml is an example",
            ));
        } else if recipe.pattern.watches() {
            let why = "this watches the channel, so each algorithm would get other traffic; choose \
                       another pattern";
            return Err(common.error(Key::Pattern, why));
        }
    }
    if scenario.own_adversary().is_some() {
        return Err(ScenarioError::new(
            "your own adversary sees the channel, so each algorithm would get other traffic; \
             compare them on flows or a replay",
        ));
    }
    let radio = scenario.channel.radio.as_ref().ok_or_else(|| {
        ScenarioError::new("a comparison needs a radio for its lifetimes, such as --radio cc2650")
    })?;
    if radio.mains.len() as u64 == scenario.stations {
        return Err(common.error(Key::Mains, "a comparison needs a station with a battery"));
    }
    if !common.has(Key::Rounds) {
        common.set(Key::Rounds, scenario.horizon());
    }
    Ok(scenario)
}
