//! Holds the traffic to the rules, as the rest of the engine does the stations.

use channel_model::{Load, MAX_CONTENT_BYTES, Name, Round};

use crate::bucket::Bucket;
use crate::failure::{FailureKind, Problem};

/// One packet for the engine to inject.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Injection {
    /// The station that gets the packet.
    pub source: Name,
    /// The station that the packet must reach.
    pub destination: Name,
}

/// A packet that breaks the rules of traffic, and why: "a packet from 1 to 9, but the stations
/// are 0 to 7". As a [`Problem`] this is bad input, unless the source blames somebody else.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RefusedPacket(Box<str>);

impl From<RefusedPacket> for Problem {
    #[cold]
    fn from(refused: RefusedPacket) -> Problem {
        FailureKind::Input.problem([], format!("the traffic has {refused}"))
    }
}

pub(crate) struct Intake {
    stations: u64,
    load: Load,
    bucket: Bucket,
}

impl Intake {
    pub(crate) fn new(stations: u64, load: Load) -> Intake {
        Intake { stations, load, bucket: Bucket::new(load) }
    }

    /// How many more packets `round` may have.
    pub(crate) fn allowance(&mut self, round: Round) -> u64 {
        self.bucket.advance(round);
        self.bucket.tokens()
    }

    /// Lets a packet with `bytes` of content into `round`, if the rules allow.
    #[inline]
    pub(crate) fn admit(
        &mut self,
        round: Round,
        packet: Injection,
        bytes: usize,
    ) -> Result<(), RefusedPacket> {
        self.bucket.advance(round);
        let Injection { source, destination } = packet;
        let is_possible = source.max(destination).number() < self.stations && source != destination;
        if is_possible && bytes <= MAX_CONTENT_BYTES && self.bucket.take() {
            return Ok(());
        }
        Err(self.refusal(packet, bytes))
    }

    #[cold]
    fn refusal(&self, Injection { source, destination }: Injection, bytes: usize) -> RefusedPacket {
        let why = if source.max(destination).number() >= self.stations {
            format!("the stations are 0 to {}", self.stations - 1)
        } else if source == destination {
            "a packet's source and destination must differ".into()
        } else if bytes > MAX_CONTENT_BYTES {
            format!("its {bytes} bytes are more than the limit of {MAX_CONTENT_BYTES}")
        } else {
            format!("that exceeds rate {} and burst {}", self.load.rate, self.load.burst)
        };
        RefusedPacket(format!("a packet from {source} to {destination}, but {why}").into())
    }
}

#[cfg(test)]
mod tests {
    use channel_model::{Fraction, MAX_ROUNDS, Random};

    use super::*;
    use crate::bucket::BurstMeter;

    const PACKET: Injection = Injection { source: Name(0), destination: Name(1) };

    fn admits(rate: Fraction, burst: Fraction, rounds: &[Round]) -> bool {
        let mut intake = Intake::new(3, Load { rate, burst });
        rounds.iter().all(|&round| intake.admit(round, PACKET, 0).is_ok())
    }

    #[test]
    fn a_measured_burst_is_admitted_and_nothing_less() {
        let mut random = Random::new(1, 0);
        for case in 0..2000 {
            let span = [20, 1000, MAX_ROUNDS][case % 3];
            let mut rounds = Vec::from_iter((0..50).map(|_| Round(random.below(span))));
            rounds.extend([rounds[0]; 3]);
            rounds.sort();
            let rate = Fraction::new(1 + random.below(span.min([60, span][case % 2])), span + 1);
            let mut meter = BurstMeter::new(rate);
            for &round in &rounds {
                meter.add(round);
            }
            let burst = meter.burst();
            let less = Fraction::new(burst.numerator() - 1, burst.denominator());
            assert!(admits(rate, burst, &rounds) && !admits(rate, less, &rounds), "{rate} {burst}");
        }
    }

    #[test]
    fn the_largest_fractions_do_not_overflow() {
        let most = u128::from(MAX_ROUNDS);
        let rate = Fraction::new(most, most + 1);
        let burst = Fraction::new(most * most - 1, most);
        assert!(admits(rate, burst, &[Round(0), Round(MAX_ROUNDS - 1)]));
    }

    #[test]
    fn a_packet_that_cannot_be_is_the_traffics_fault() {
        for (source, destination, bytes, why) in [
            (3, 1, 0, "the stations are 0 to 2"),
            (1, 3, 0, "the stations are 0 to 2"),
            (1, 1, 0, "a packet's source and destination must differ"),
            (1, 2, 65_537, "its 65537 bytes are more than the limit of 65536"),
        ] {
            let mut intake = Intake::new(3, Load { rate: Fraction::ONE, burst: Fraction::ONE });
            let packet = Injection { source: Name(source), destination: Name(destination) };
            let message =
                format!("the traffic has a packet from {source} to {destination}, but {why}");
            assert_eq!(
                intake.admit(Round(0), packet, bytes).map_err(Problem::from),
                Err(FailureKind::Input.problem([], message))
            );
        }
    }
}
