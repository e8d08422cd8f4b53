//! Means with 95% confidence intervals, by Student's t.

/// The 97.5th percentile of t for 1 to 10 degrees of freedom.
const FEW: [f64; 10] = [
    12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582, 2.446_912, 2.364_624, 2.306_004,
    2.262_157, 2.228_139,
];

fn t(freedom: usize) -> f64 {
    // Beyond the table, the Cornish-Fisher series is right to four decimal places.
    let series = [1.959_964, 2.372_271, 2.822_499, 2.555_850, 1.589_534];
    FEW.get(freedom - 1)
        .copied()
        .unwrap_or_else(|| series.iter().rfold(0.0, |sum, term| sum / freedom as f64 + term))
}

/// The mean and the ends of its interval. One value has no interval, and none no mean.
pub(crate) fn mean_with_interval(values: &[f64]) -> [Option<f64>; 3] {
    let Some(&first) = values.first() else { return [None; 3] };
    let count = values.len() as f64;
    // Summed as differences, so that equal values give exactly that value.
    let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
    let variance =
        values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / (count - 1.0);
    let half = (values.len() > 1).then(|| t(values.len() - 1) * (variance / count).sqrt());
    [Some(mean), half.map(|half| mean - half), half.map(|half| mean + half)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn t_matches_printed_tables() {
        for (freedom, printed) in [(4, 2.7764), (11, 2.2010), (20, 2.0860), (120, 1.9799)] {
            assert!((t(freedom) - printed).abs() < 1e-4, "{freedom}: {}", t(freedom));
        }
    }

    #[test]
    fn intervals() {
        assert_eq!(mean_with_interval(&[]), [None; 3]);
        assert_eq!(mean_with_interval(&[4.0]), [Some(4.0), None, None]);
        assert_eq!(mean_with_interval(&[0.1; 3]), [Some(0.1); 3]);
        let [mean, low, high] = mean_with_interval(&[1.0, 2.0, 3.0, 4.0, 5.0]).map(Option::unwrap);
        assert!(mean == 3.0 && (low - 1.0368).abs() < 1e-4 && (high - 4.9632).abs() < 1e-4);
    }
}
