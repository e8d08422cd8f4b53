//! What a trace's line may say of outages, losses, jams and reboots, given the scenario. Which
//! messages chance picked is not checked.

use channel_engine::{
    BurstMeter, FaultKind, Jam, Outcome, Reboots, RoundRecord, Rules, StationFault,
};
use channel_model::{Fraction, Name, Round};

use super::{Breach, require};

pub(super) struct ImpairmentAudit {
    is_imperfect: bool,
    pub(super) reboots: Reboots,
    /// Each station's outages.
    outages: Vec<Vec<StationFault>>,
    /// Each station's own rates of loss.
    losses: Vec<Vec<StationFault>>,
    jams: BurstMeter,
}

impl ImpairmentAudit {
    pub(super) fn new(rules: &Rules) -> ImpairmentAudit {
        let impairments = &rules.channel.impairments;
        ImpairmentAudit {
            is_imperfect: impairments.any(),
            reboots: Reboots::new(impairments, rules.stations),
            outages: impairments.by_station(FaultKind::Outage, rules.stations),
            losses: impairments.by_station(FaultKind::Loss, rules.stations),
            jams: BurstMeter::new(impairments.jam_rate.unwrap_or(0.into())),
        }
    }

    /// Each reboot has a line, so none may begin between two lines.
    pub(super) fn expect_no_reboot_before(&mut self, round: Round) -> Result<(), Breach> {
        // Faults that overlap for ever would otherwise be followed without end.
        for _ in 0..(1 << 28) / self.outages.len() {
            let next = self.reboots.next_round();
            if next >= round {
                return Ok(());
            } else if let Some(name) = self.reboots.advance().first() {
                return Err(Breach(format!("station {name}'s reboot in round {next} is left out")));
            }
        }
        Err(Breach("too many reboots overlap since the last line".into()))
    }

    /// Checks a line whose stations are known. Returns the transmitters that are not in an outage.
    pub(super) fn check(
        &mut self,
        rules: &Rules,
        record: &RoundRecord,
    ) -> Result<Vec<Name>, Breach> {
        let RoundRecord { round, on, transmit, reboot, outage, missed, refused, .. } = record;
        let is_jammed = record.outcome == Outcome::Jammed;
        if !self.is_imperfect {
            let is_perfect =
                !is_jammed && [reboot, outage, missed, refused].iter().all(|list| list.is_empty());
            require(is_perfect, || {
                "the scenario's channel is perfect, and this round is not".into()
            })?;
            return Ok(transmit.clone());
        }
        self.expect_no_reboot_before(*round)?;
        let begins = self.reboots.next_round() == *round;
        let down = if begins { self.reboots.advance() } else { Vec::new() };
        require(*reboot == down, || "the reboots are not those of the scenario".into())?;
        require(!on.iter().any(|&name| self.reboots.is_down(name)), || {
            "a station is on while it is down".into()
        })?;
        let is_out =
            |name: &Name| self.outages[name.index()].iter().any(|fault| fault.covers(*round));
        require(outage.iter().eq(on.iter().filter(|name| is_out(name))), || {
            "the outages are not those of the scenario".into()
        })?;
        let on_air = Vec::from_iter(transmit.iter().copied().filter(|name| !is_out(name)));

        let impairments = &rules.channel.impairments;
        let sender = on_air.first().or(transmit.first().filter(|_| transmit.len() == 1));
        let sender = sender.filter(|_| on_air.len() <= 1 && !is_jammed);
        let listeners = || on.iter().filter(|&name| sender.is_some_and(|sender| sender != name));
        let must_miss = |name: &Name| on_air.is_empty() || is_out(name);
        let may_miss = |name: &Name| {
            let applies = |fault: &&StationFault| {
                fault.covers(*round) && sender.is_some_and(|sender| fault.affects(*sender))
            };
            let own = self.losses[name.index()].iter().rfind(applies);
            own.map_or(impairments.loss, |fault| fault.loss)
                .is_some_and(|loss| loss.numerator() > 0)
        };
        let is_listed = |name: &Name| missed.binary_search(name).is_ok();
        let possible =
            listeners().filter(|name| must_miss(name) || is_listed(name) && may_miss(name));
        require(missed.iter().eq(possible), || {
            "the misses are not those of any loss or outage".into()
        })?;

        if is_jammed {
            self.jams.add(*round);
            let rate = impairments.jam_rate.unwrap_or(0.into());
            let burst = impairments.jam_burst.unwrap_or(Fraction::ONE);
            require(impairments.jams() && self.jams.burst() <= burst, || {
                format!("the jamming exceeds rate {rate} and burst {burst}")
            })?;
            let needs_message =
                matches!(impairments.jam, Some(Jam::Messages | Jam::Control | Jam::Bursts));
            require(!needs_message || !on_air.is_empty(), || {
                "this jammer jams only messages".into()
            })?;
        }
        Ok(on_air)
    }
}
