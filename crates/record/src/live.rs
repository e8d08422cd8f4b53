//! What became of a live run's IP packets, in words.

use channel_engine::PortCounts;

use crate::shortfall::leaves_out_many;
use crate::words::grouped;

/// The counts that are not 0.
pub(crate) fn ports(counts: &PortCounts) -> String {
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
