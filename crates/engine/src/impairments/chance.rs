//! Random draws that depend on a key and a round alone, so that idle rounds can be skipped.

use channel_model::Round;

/// A random number that depends on nothing but `key` and `count`, so that any round can be drawn
/// without those before it. The mixing function is SplitMix64's.
#[inline]
pub(super) fn draw(key: u64, count: u64) -> u64 {
    let mix = |word: u64, shift: u32, factor: u64| (word ^ word >> shift).wrapping_mul(factor);
    let word = key.wrapping_add(count.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    mix(mix(mix(word, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
}

/// The threshold below which a [`draw`] falls with this probability.
pub(super) fn threshold(probability: f64) -> u64 {
    (probability * 2f64.powi(64)) as u64
}

/// Chooses each round with one probability, by drawing the gaps between the chosen rounds. Each
/// block of rounds is drawn on its own.
#[derive(Clone, Copy)]
pub(super) struct GeometricSampler {
    /// The number of rounds in a block.
    pub(super) block: u64,
    /// The natural logarithm of the probability that a round is not chosen.
    logarithm: f64,
}

impl GeometricSampler {
    /// A sampler with about `per_block` chosen rounds in a block.
    pub(super) fn new(probability: f64, per_block: f64) -> GeometricSampler {
        let block = (per_block / probability).ceil().min(Round::NEVER.0 as f64) as u64;
        // The logarithms of `std` may differ in their last bit between platforms.
        GeometricSampler { block, logarithm: libm::log1p(-probability) }
    }

    /// The first chosen round from `round` on, unless that is in a later block than `block`. Each
    /// step through a block must be from its start, or from the round after the last result.
    pub(super) fn next(self, key: u64, block: u64, round: u64) -> Option<u64> {
        let uniform = ((draw(key, round) >> 11) + 1) as f64 / (1u64 << 53) as f64;
        let gap = if self.logarithm < 0.0 { libm::log(uniform) / self.logarithm } else { f64::MAX };
        Some(round.saturating_add(gap as u64)).filter(|&next| next < (block + 1) * self.block)
    }
}
