//! A live run in words.

use channel_engine::{Live, PortCounts};
use channel_scenario::Scenario;

use crate::shortfall::leaves_out_many;
use crate::words::{beside, grouped};

/// What comes before the rest of the traffic's description.
pub fn heading(scenario: &Scenario) -> &'static str {
    if scenario.channel.live.is_some() { "live, and beside it " } else { "" }
}

/// What comes before the traffic's rate and burst.
pub(crate) fn origin_of_load(scenario: &Scenario) -> &'static str {
    match scenario.channel.live {
        Some(Live::Shaped) => "shaped to ",
        Some(Live::Measured) => "measured as ",
        None => "",
    }
}

/// The counts that are not 0.
pub fn ports(counts: &PortCounts) -> String {
    let &PortCounts { injected, queue_full, held, broadcast, no_station, unread, .. } = counts;
    let others = [
        (queue_full, "dropped at a full queue"),
        (held, "still held back"),
        (broadcast, "broadcasts left out"),
        (no_station, "for no station left out"),
        (unread, "delivered to a port that did not read them"),
    ];
    let others = others.into_iter().filter(|(count, _)| *count > 0);
    let others = others.map(|(count, what)| format!(", {} {what}", grouped(count)));
    format!("{} IP packets injected{}", grouped(injected), String::from_iter(others))
}

/// Says so if the ports lost packets or still hold many, which the channel's own figures do not show.
pub(crate) fn losses(counts: &PortCounts) -> impl Iterator<Item = String> {
    let &PortCounts { injected, queue_full, held, unread, .. } = counts;
    let lost = Some(queue_full + unread).filter(|lost| *lost > 0);
    let lost = lost.map(|lost| format!("the ports dropped {} IP packets", grouped(lost)));
    let holds_many = held >= 10 && leaves_out_many(held as f64 / (injected + held) as f64);
    let held =
        holds_many.then(|| format!("{} IP packets never got onto the channel", grouped(held)));
    lost.into_iter().chain(held)
}

pub(crate) fn notes(
    scenario: &Scenario,
    ports: Option<PortCounts>,
) -> impl Iterator<Item = String> {
    let held = ports.map(|it| it.longest_hold).filter(|rounds| *rounds > 0).map(|rounds| {
        format!(
            "a delay begins at the injection, and before that a port held packets back for up to {} \
             round{}{}",
            grouped(rounds),
            if rounds == 1 { "" } else { "s" },
            beside(scenario, rounds)
        )
    });
    let charge = scenario.channel.live.and(scenario.channel.radio.as_ref()).map(|_| {
        format!(
            "the currents count {} bytes for each packet, whatever its real size; --content-bytes \
             sets that",
            scenario.channel.content_bytes
        )
    });
    held.into_iter().chain(charge)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_held_packets_qualify_the_verdict_and_a_few_do_not() {
        let said = |injected, held| {
            let counts = PortCounts { injected, held, ..PortCounts::default() };
            String::from_iter(losses(&counts))
        };
        assert_eq!(said(11, 35), "35 IP packets never got onto the channel");
        assert_eq!([said(11, 2), said(1000, 35)], ["", ""]);
    }
}
