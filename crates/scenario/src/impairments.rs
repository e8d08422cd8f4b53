//! From the keys of `[channel]` and the `[[fault]]` tables to what makes a channel imperfect.

use channel_claims::AlgorithmInfo;
use channel_engine::{FaultKind, Impairments, Jam, StationFault};
use channel_model::{Fraction, Load, Round};
use channel_replay::Replay;

use crate::fields::Fields;
use crate::length::{Dimensions, Period};
use crate::stations::A_RANGE;
use crate::text::Text;
use crate::{Key, ScenarioError, Settings};

/// The fault that a `table` describes.
fn fault(table: &Fields, run: Dimensions) -> Result<StationFault, ScenarioError> {
    let kind = table.require("kind", "outage, reboot or loss")?.variant("kind of fault")?;
    Ok(StationFault {
        kind,
        station: table.require("station", A_RANGE)?.stations(run)?,
        at: Round(table.rounds("at", 0, run)?.unwrap_or(0)),
        every: table.rounds("every", 2, run)?,
        length: table.rounds("for", 1, run)?.or((kind == FaultKind::Reboot).then_some(1)),
        loss: table.read("loss", Text::share_below_one)?,
        from: table.read("from", |text| text.stations(run))?,
    })
}

impl Settings {
    /// The run's impairments. Fails if their keys do not go together.
    pub(crate) fn impairments(
        &self,
        run: Dimensions,
        info: Option<&AlgorithmInfo>,
        replay: Option<&Replay>,
    ) -> Result<Impairments, ScenarioError> {
        let faults = self.faults(run, info)?;
        let highest_loss = faults.iter().filter_map(|fault| fault.loss).chain(self.loss()).max();
        let loss_burst = self.loss_burst().map(|burst| loss_burst(burst, highest_loss, run));
        Ok(Impairments {
            loss: self.loss(),
            loss_burst: loss_burst
                .transpose()
                .map_err(|error| self.error(Key::LossBurst, error))?,
            jam_rate: self.jam_rate(),
            jam_burst: self.jam_rate().map(|_| self.jam_burst().unwrap_or(Fraction::ONE)),
            jam: self.jammer(replay)?,
            queue_capacity: self.queue_capacity(),
            faults,
        })
    }

    fn faults(
        &self,
        run: Dimensions,
        info: Option<&AlgorithmInfo>,
    ) -> Result<Vec<StationFault>, ScenarioError> {
        let tables = self.fault().unwrap_or_default();
        let resolve = |table| match (fault(table, run)?, info) {
            (fault, Some(info)) if fault.kind == FaultKind::Reboot && !info.survives.reboots => {
                let able = self
                    .registry
                    .survivors(self.delivery_for(Some(info)), |survives| survives.reboots);
                Err(table.error(format!(
                    "a station of {} cannot come back from a reboot; those of {able} can",
                    info.name
                )))
            }
            (fault, _) => Ok(fault),
        };
        tables.iter().map(resolve).collect()
    }

    /// The kind of jammer, if the run has one.
    fn jammer(&self, replay: Option<&Replay>) -> Result<Option<Jam>, ScenarioError> {
        if !self.jam_rate.is_set() {
            return match [Key::JamBurst, Key::Jam].into_iter().find(|&key| self.has(key)) {
                Some(key) => Err(self.error(key, "this needs a jam_rate; set that too")),
                None => Ok(None),
            };
        }
        let has_adversary = self.adversary_command.is_set() || self.adversary_name.is_set();
        let lists_jams = replay.is_some_and(|replay| !replay.jams.is_empty());
        match self.jam() {
            Some(Jam::Adversary) if !has_adversary && replay.is_none() => {
                let problem = "this needs an adversary of your own, or a replay; choose another \
                               jammer, or see docs/adversaries.md";
                Err(self.error(Key::Jam, problem))
            }
            None if has_adversary || lists_jams => Ok(Some(Jam::Adversary)),
            jam => Ok(Some(jam.unwrap_or_default())),
        }
    }

    /// Holds the jams of `replay` to the run's `jammer`. If the run has no such jammer, or one that
    /// chooses for itself, they are left out with a warning.
    pub(crate) fn fit_jams(
        &self,
        replay: &mut Replay,
        jammer: Option<Load>,
    ) -> Result<(), ScenarioError> {
        let cure = match (jammer, self.jam()) {
            _ if replay.jams.is_empty() => return Ok(()),
            (Some(jammer), None | Some(Jam::Adversary)) => {
                let objection = replay.objection_to(jammer);
                return objection.map_or(Ok(()), |why| Err(self.error(Key::Replay, why)));
            }
            (Some(_), Some(_)) => "--jam adversary",
            (None, _) => "--jam-rate",
        };
        replay.jams = [].into();
        replay.warnings.push(format!("the replay's jams are left out; {cure} puts them in"));
        Ok(())
    }
}

/// The mean length of a burst of losses, in rounds.
fn loss_burst(
    period: Period,
    highest_loss: Option<Fraction>,
    run: Dimensions,
) -> Result<Fraction, ScenarioError> {
    let loss = highest_loss.ok_or_else(|| ScenarioError::new("this needs a loss; set that too"))?;
    let length = period.rounds(run.round_time)?;
    // The gaps between the bursts must last a round too.
    let least = Fraction::new(loss.numerator(), loss.denominator() - loss.numerator());
    if length < Fraction::ONE {
        Err(ScenarioError::new("a burst of losses lasts at least one round"))
    } else if length < least {
        Err(ScenarioError(format!(
            "with a loss of {loss} the bursts must last at least p/(1-p) = {least} rounds on average"
        )))
    } else {
        Ok(length)
    }
}
