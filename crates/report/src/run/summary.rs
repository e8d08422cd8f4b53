//! Reads the summary. It may come from a file, so any field may be missing or odd.

use serde_json::Value;

use crate::words::{clipped, grouped, rounded};

/// The most entries shown of any list.
pub(super) const MOST_LISTED: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct Summary<'a>(pub(super) &'a Value);

pub(super) struct Bound {
    pub(super) what: String,
    pub(super) formula: String,
    pub(super) limit: f64,
    pub(super) observed: u64,
    pub(super) holds: bool,
    pub(super) checked: bool,
    pub(super) papers: bool,
}

impl Bound {
    pub(super) fn label(&self) -> String {
        let formula = self.formula.split(" for ").next().unwrap_or_default();
        let whose = if self.checked { "bound" } else { "the paper's unchecked bound" };
        format!("{whose} {formula} = {}", rounded(self.limit))
    }
}

/// A value as a person would write it.
pub(super) fn text(value: &Value, most: usize) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => clipped(text, most),
        other => clipped(&other.to_string(), most),
    }
}

impl<'a> Summary<'a> {
    /// The field at a path such as `/delay/max`.
    pub(super) fn field(self, path: &str) -> &'a Value {
        self.0.pointer(path).unwrap_or(&Value::Null)
    }

    pub(super) fn count(self, path: &str) -> u64 {
        self.field(path).as_u64().unwrap_or(0)
    }

    pub(super) fn text(self, path: &str) -> String {
        text(self.field(path), 80)
    }

    pub(super) fn list(self, path: &str) -> &'a [Value] {
        self.field(path).as_array().map_or(&[], Vec::as_slice)
    }

    pub(super) fn rounds(self) -> u64 {
        self.count("/rounds_completed")
    }

    pub(super) fn title(self) -> String {
        let (stations, cap) = (grouped(self.count("/stations")), grouped(self.count("/cap")));
        format!("{}: {stations} stations, cap {cap}", self.text("/algorithm"))
    }

    pub(super) fn subtitle(self) -> String {
        let traffic = match self.field("/replay") {
            Value::Null => format!("{} traffic", self.text("/pattern")),
            _ => format!("replay of {}", self.text("/replay/name")),
        };
        let [rate, burst, seed] = ["/rate", "/burst", "/seed"].map(|path| self.text(path));
        format!(
            "{traffic}, rate {rate}, burst {burst}; {} rounds, seed {seed}",
            grouped(self.rounds())
        )
    }

    /// The bounds. One that is both the paper's and checked comes once.
    pub(super) fn bounds(self) -> Vec<Bound> {
        let mut bounds: Vec<Bound> = Vec::new();
        for entry in self.list("/bounds").iter().take(MOST_LISTED).map(Summary) {
            let (what, formula) = (entry.text("/what"), entry.text("/formula"));
            let checked = entry.field("/whose") == "checked";
            match bounds.iter_mut().find(|it| it.what == what && it.formula == formula) {
                Some(same) => {
                    same.checked |= checked;
                    same.papers |= !checked;
                }
                None => bounds.push(Bound {
                    what,
                    formula,
                    limit: entry.field("/limit").as_f64().unwrap_or(f64::INFINITY),
                    observed: entry.count("/observed"),
                    holds: entry.field("/holds") == true,
                    checked,
                    papers: !checked,
                }),
            }
        }
        bounds
    }

    /// The tightest checked bound on `what`, or else the paper's.
    pub(super) fn tightest(self, what: &str) -> Option<Bound> {
        let bounds = self.bounds().into_iter().filter(|bound| bound.what == what);
        bounds.min_by(|a, b| b.checked.cmp(&a.checked).then(a.limit.total_cmp(&b.limit)))
    }
}
