//! From the keys of `[channel]` and the `[[fault]]` tables to what makes a channel imperfect.

use channel_claims::{Claims, survivors};
use channel_engine::{FaultKind, Flaws, Jam, MAX_FAULTS, StationFault};
use channel_model::{Fraction, MAX_ROUNDS, Name, Round};

use crate::fields::Fields;
use crate::flows::Frame;
use crate::value::{Setting, number};
use crate::{Key, ScenarioError, Settings};

impl Setting {
    /// A share below 1, such as `0.1` or `10%`.
    pub(crate) fn share_of_rounds(&self) -> Result<Fraction, ScenarioError> {
        let problem = "this must be at least 0 and below 1, such as 0.1 or 10%";
        share(&self.text).filter(|share| *share < Fraction::ONE).ok_or_else(|| self.error(problem))
    }
}

/// A number such as `0.1` or `10%`.
pub fn share(text: &str) -> Option<Fraction> {
    percentage(text).or_else(|| number(text).ok())
}

/// The value of a number with a percent sign, if a trace can give it back.
pub(crate) fn percentage(text: &str) -> Option<Fraction> {
    let share = number(text.trim().strip_suffix('%')?).ok()? * Fraction::new(1u8, 100u8);
    share.to_string().parse().ok()
}

impl Settings {
    /// Completes `flaws`, which has the keys that need no other, and checks that they go together.
    pub(crate) fn flaws(
        &self,
        mut flaws: Flaws,
        tables: &[Fields],
        frame: Frame,
        claims: Option<&Claims>,
    ) -> Result<Flaws, ScenarioError> {
        if let Some(table) = tables.get(MAX_FAULTS) {
            return Err(table.error(format!(
                "a run may have at most {MAX_FAULTS} faults; give one a range of stations, or every"
            )));
        }
        for table in tables {
            let fault = fault(table, frame)?;
            if let Some(claims) = claims.filter(|it| !it.survives.reboots)
                && fault.kind == FaultKind::Reboot
            {
                let (name, able) = (claims.name, survivors(|it| it.reboots));
                return Err(table.error(format!(
                    "a station of {name} cannot come back from a reboot; those of {able} can"
                )));
            }
            flaws.faults.push(fault);
        }
        if let Some(spell) = self.get(Key::LossBurst) {
            let rates = flaws.faults.iter().filter_map(|fault| fault.loss).chain(flaws.loss);
            let loss = rates.max().ok_or_else(|| spell.error("this needs a loss; set that too"))?;
            flaws.loss_burst = Some(spell_length(spell, loss, frame)?);
        }
        if flaws.jam_rate.is_some() {
            flaws.jam_burst.get_or_insert(Fraction::ONE);
            let is_own = self.has(Key::AdversaryCommand) || self.has(Key::AdversaryName);
            let usual = if is_own { Jam::Adversary } else { Jam::default() };
            if *flaws.jam.get_or_insert(usual) == Jam::Adversary && !is_own {
                return Err(
                    self.error(Key::Jam, "this needs an --adversary-command; give that too")
                );
            }
        } else if let Some(key) = [Key::JamBurst, Key::Jam].into_iter().find(|&key| self.has(key)) {
            return Err(self.error(key, "this needs a jam_rate; set that too"));
        }
        Ok(flaws)
    }
}

fn spell_length(spell: &Setting, loss: Fraction, frame: Frame) -> Result<Fraction, ScenarioError> {
    let length = spell.period(frame.round_time)?;
    // The good spells between must last a round too.
    let least = Fraction::new(loss.numerator(), loss.denominator() - loss.numerator());
    match length {
        _ if length < Fraction::ONE => Err(spell.error("a spell of losses lasts at least one round")),
        _ if length < least => Err(spell.error(format!(
            "with a loss of {loss} the spells must last at least p/(1-p) = {least} rounds on average"
        ))),
        _ => Ok(length),
    }
}

fn fault(
    table: &Fields,
    Frame { stations, round_time, .. }: Frame,
) -> Result<StationFault, ScenarioError> {
    let kind = table.require("kind", "outage, reboot or loss")?.variant("kind of fault")?;
    let station = table.require("station", "a station, a range such as \"1-24\", or \"all\"")?;
    let station = station.stations(stations)?;
    let rounds =
        |name, least| table.read(name, |it| it.length(least..=MAX_ROUNDS)?.rounds(round_time));
    let (at, every) = (rounds("at", 0)?.unwrap_or(0), rounds("every", 2)?);
    let length = rounds("for", 1)?.or((kind == FaultKind::Reboot).then_some(1));
    if let Some(setting) = table.get("every")
        && length.is_none_or(|length| Some(length) >= every)
    {
        return Err(setting.error("a fault that repeats must end first; give it a shorter for"));
    }
    let loss = match (kind, table.get("loss")) {
        (FaultKind::Loss, _) => {
            Some(table.require("loss", "a rate, such as 30%")?.share_of_rounds()?)
        }
        (_, Some(loss)) => return Err(loss.error("only a fault of the kind loss has this")),
        (_, None) => None,
    };
    let station = [*station.start(), *station.end()].map(Name::new);
    Ok(StationFault { kind, station, at: Round(at), length, every, loss })
}
