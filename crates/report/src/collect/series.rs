//! Series of unknown length in a fixed number of bins, which double in width when they run out.

const BINS: u64 = 1024;

fn halve<T: Copy>(bins: &mut Vec<T>, merge: impl Fn(T, T) -> T) {
    *bins = bins.chunks(2).filter_map(|pair| pair.iter().copied().reduce(&merge)).collect();
}

/// The least and the largest queue size in each bin of rounds, so that no peak is lost.
#[derive(Default)]
pub(crate) struct QueueSizes {
    pub(crate) bins: Vec<(u64, u64)>,
    /// A bin has 2^shift rounds.
    pub(crate) shift: u32,
    size: u64,
}

fn cover(one: (u64, u64), other: (u64, u64)) -> (u64, u64) {
    (one.0.min(other.0), one.1.max(other.1))
}

impl QueueSizes {
    /// The size stays as it was in the rounds before `round` that were left out.
    pub(super) fn add(&mut self, round: u64, size: u64) {
        while round >> self.shift >= BINS {
            halve(&mut self.bins, cover);
            self.shift += 1;
        }
        let index = (round >> self.shift) as usize;
        if index >= self.bins.len() {
            self.bins.resize(index, (self.size, self.size));
            let opening = if round.trailing_zeros() >= self.shift { size } else { self.size };
            self.bins.push((opening, opening));
        }
        self.bins[index] = cover(self.bins[index], (size, size));
        self.size = size;
    }

    pub(super) fn end(&mut self, end: u64) {
        if let Some(last) = end.checked_sub(1) {
            self.add(last, self.size);
        }
    }
}

/// The number of packets in each bin of delays.
#[derive(Clone, Default)]
pub(crate) struct Delays {
    pub(crate) bins: Vec<u64>,
    /// A bin has 2^shift delays.
    pub(crate) shift: u32,
}

impl Delays {
    pub(super) fn add(&mut self, delay: u64) {
        while delay >> self.shift >= BINS {
            self.widen();
        }
        let index = (delay >> self.shift) as usize;
        if index >= self.bins.len() {
            self.bins.resize(index + 1, 0);
        }
        self.bins[index] += 1;
    }

    pub(crate) fn widen(&mut self) {
        halve(&mut self.bins, |one, other| one + other);
        self.shift += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bin_has_the_extremes_of_its_rounds_idle_ones_included() {
        let mut sizes = QueueSizes::default();
        let mut every_round = Vec::new();
        for step in 0..400_u64 {
            let round = step * step;
            let size = step * 7919 % 1000;
            every_round.resize(round as usize, every_round.last().copied().unwrap_or(0));
            every_round.push(size);
            sizes.add(round, size);
        }
        every_round.resize(300_000, every_round[every_round.len() - 1]);
        sizes.end(300_000);
        let extremes = |bin: &[u64]| (*bin.iter().min().unwrap(), *bin.iter().max().unwrap());
        assert_eq!(sizes.shift, 9);
        assert_eq!(sizes.bins, Vec::from_iter(every_round.chunks(512).map(extremes)));
    }

    #[test]
    fn no_delay_is_lost_when_the_bins_widen() {
        let mut delays = Delays::default();
        for delay in [0, 3, 4, 1023, 4095] {
            delays.add(delay);
        }
        let filled = delays.bins.iter().copied().enumerate().filter(|(_, count)| *count > 0);
        assert_eq!(Vec::from_iter(filled), [(0, 2), (1, 1), (255, 1), (1023, 1)]);
    }
}
