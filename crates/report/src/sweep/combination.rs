//! One row of a table of means.

/// One combination of a sweep, over its seeds.
#[derive(Clone, Debug)]
pub struct Combination {
    /// The row's line in the file.
    pub line: u64,
    /// Each column's name and field.
    pub fields: Vec<(String, String)>,
}

/// Whether a column has the rate that the bucket allows, which the traffic may fall short of.
pub(super) fn is_allowed_rate(column: &str) -> bool {
    let stem = column.trim_end_matches("_low").trim_end_matches("_high");
    matches!(stem, "rate" | "share" | "highest_stable_rate")
}

impl Combination {
    /// A field, which is empty if there is no such column.
    pub fn text(&self, column: &str) -> &str {
        self.fields.iter().find(|(name, _)| name == column).map_or("", |(_, field)| field.trim())
    }

    /// A field that is a number small enough to draw.
    pub(super) fn number(&self, column: &str) -> Option<f64> {
        self.text(column).parse().ok().filter(|number: &f64| number.abs() <= 1e100)
    }

    /// Whether a field is neither a number nor empty.
    pub(super) fn is_word(&self, column: &str) -> bool {
        self.number(column).is_none() && !self.text(column).is_empty()
    }

    /// A count, or 0 in a table that does not have it.
    pub(super) fn count(&self, column: &str) -> u64 {
        self.text(column).parse::<u32>().map_or(0, u64::from)
    }

    /// Whether any of the runs counts in the means, as it neither failed nor stopped.
    pub(super) fn has_figures(&self) -> bool {
        self.count("failed") + self.count("stopped") < self.count("runs").max(1)
    }

    /// The offered rate as a share of `rate`, if the traffic fell short of that.
    pub(super) fn offered_part(&self) -> Option<f64> {
        let part = self.number("offered_rate")? / self.number("rate")?;
        let injected = self.number("injected")?;
        channel_record::offers_less(injected / part, injected).then_some(part)
    }

    /// The number to draw. A rate is the one that was really offered.
    pub(super) fn drawn(&self, column: &str) -> Option<f64> {
        let part = self.offered_part().filter(|_| is_allowed_rate(column));
        Some(self.number(column)? * part.unwrap_or(1.0))
    }

    /// The ends of the 95% interval of a mean.
    pub(super) fn interval(&self, column: &str) -> Option<(f64, f64)> {
        self.drawn(&format!("{column}_low")).zip(self.drawn(&format!("{column}_high")))
    }

    /// Whether the packets that still wait, or were dropped, make the value in `column` too low.
    pub(super) fn is_too_low(&self, column: &str) -> bool {
        let undelivered = self.number("delivered_share").map(|share| 1.0 - share);
        let waiting = undelivered.or(self.number("waiting_share")).unwrap_or(0.0);
        let leaves_out_many = channel_record::leaves_out_many(waiting);
        let longest = self.number("longest_wait_max");
        let undropped = self.number("max_wait_max");
        let longest_waits = undropped > self.number("max_delay_max") && undropped >= longest;
        // A run of format 1 does not say how long its dropped packets waited.
        let omits_dropped = longest.is_none() && self.number("dropped") > Some(0.0);
        match column.trim_end_matches("_max").trim_end_matches("_seconds") {
            "max_delay" | "max_wait" | "longest_wait" => longest_waits || omits_dropped,
            "p99_delay" => leaves_out_many || (longest_waits && waiting > 0.01),
            "mean_delay" | "p50_delay" => leaves_out_many,
            _ => false,
        }
    }
}
