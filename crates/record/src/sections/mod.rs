//! The summary in words: one list of [`Section`]s, from [`Summary::sections`].
//!
//! The terminal's renderer is here, as `Display`, and the page's is in `channel_report`. Neither words
//! anything itself, so a new line in a section appears in both, and in an audit.

mod results;
pub(crate) mod setting;

use std::fmt::{self, Display, Formatter};

use channel_claims::Whose;

use crate::words::{beside, grouped, of_length, printable};
use crate::{Finding, Summary, Verdict, live};

/// One topic of a summary.
#[derive(Clone, Debug)]
pub struct Section {
    /// The word in the terminal's margin. Empty if the section continues the one before.
    pub label: &'static str,
    /// What kind of thing the section tells.
    pub role: Role,
    /// The text. It may quote a user's words, so a renderer must escape it.
    pub lines: Vec<String>,
    /// The bounds on the section's quantity.
    pub bounds: Vec<BoundRow>,
}

/// What kind of thing a [`Section`] tells. A summary has them in this order.
#[derive(Clone, Debug)]
pub enum Role {
    /// A part of the scenario.
    Setting,
    /// A measurement, with the one figure that a page shows in large type.
    Result {
        /// What the figure is, such as "Largest queue".
        name: &'static str,
        /// The figure.
        value: String,
    },
    /// One of the [notes](crate::notes).
    Note,
    /// The outcome. The section's one line goes on from `word`.
    Verdict {
        /// The outcome in capitals, such as "OK".
        word: &'static str,
        /// How good the outcome is.
        severity: Severity,
    },
}

/// How good a verdict is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The run was clean, with no caveat.
    Good,
    /// The run did not finish, or left much undelivered.
    Partial,
    /// The algorithm broke a rule or a bound.
    Bad,
}

/// A bound beside what the run showed, in words.
#[derive(Clone, Debug)]
pub struct BoundRow {
    /// The bound and the run's largest value.
    pub finding: Finding,
    /// Who claims the bound, such as "your bound".
    pub whose: &'static str,
    /// The formula and its value, such as "2n³+β = 1,025".
    pub statement: String,
    /// The outcome, such as "holds" or "FAILS".
    pub outcome: &'static str,
}

impl Section {
    fn new(label: &'static str, role: Role, lines: impl IntoIterator<Item = String>) -> Section {
        Section { label, role, lines: lines.into_iter().collect(), bounds: Vec::new() }
    }
}

impl Summary {
    /// The algorithm, the size of the system, the length of the run and its seed.
    pub fn heading(&self) -> String {
        let scenario = &self.scenario;
        let rounds = scenario.rounds.unwrap_or_default();
        format!(
            "{} ({}): {} stations, cap {}, {} rounds{}{}, seed {}",
            scenario.algorithm,
            scenario.class,
            scenario.stations,
            scenario.cap,
            grouped(rounds),
            of_length(scenario),
            beside(scenario, rounds),
            scenario.seed
        )
    }

    /// All that the summary says in words, after its [`heading`](Summary::heading).
    pub fn sections(&self) -> Vec<Section> {
        let mut sections = setting::sections(&self.scenario);
        sections.extend(results::sections(self));
        // The verdict tells of a shortfall.
        let shortfall = self.shortfall.as_ref().map(ToString::to_string);
        for note in self.notes.iter().filter(|&note| Some(note) != shortfall.as_ref()) {
            sections.push(Section::new("note", Role::Note, [note.clone()]));
        }
        sections.push(self.verdict_section());
        sections
    }

    fn verdict_section(&self) -> Section {
        let (word, mut severity) = match self.verdict {
            Verdict::Ok => ("OK", Severity::Good),
            Verdict::Violation => ("VIOLATION", Severity::Bad),
            Verdict::BoundFailed => ("FAILED", Severity::Bad),
            Verdict::Stopped | Verdict::Interrupted => ("STOPPED", Severity::Partial),
            Verdict::CutShort => ("CUT SHORT", Severity::Partial),
        };
        let mut text = match (&self.failure, self.verdict) {
            (Some(failure), _) => format!(" in {failure}"),
            (None, Verdict::CutShort) => format!(
                ": the trace has no summary, so this is of its first {} rounds",
                grouped(self.metrics.rounds_completed)
            ),
            (None, _) => format!(": {}", self.bounds_outcome()),
        };
        let mut caveats = Vec::from_iter(self.shortfall.as_ref().map(ToString::to_string));
        caveats.extend(self.ports.iter().flat_map(live::losses));
        if !caveats.is_empty() {
            text += &format!(". BUT {}", caveats.join(", and "));
            if severity == Severity::Good {
                severity = Severity::Partial;
            }
        }
        Section::new("verdict", Role::Verdict { word, severity }, [text])
    }

    /// What became of the bounds, in a run that got to its end.
    fn bounds_outcome(&self) -> &'static str {
        let has = |whose| self.bounds.iter().any(|found| found.bound.whose == whose);
        let is_untested =
            |found: &Finding| found.holds.is_none() && found.bound.whose != Whose::Paper;
        match (has(Whose::Checked), has(Whose::Yours)) {
            _ if self.exceeded(Whose::Checked).is_some() => "a checked bound was exceeded",
            _ if self.exceeded(Whose::Yours).is_some() => "this run refutes your bound",
            _ if self.bounds.iter().any(is_untested) => {
                "no violation and no bound exceeded, but the run is too short to test every bound"
            }
            (true, true) => "no violation, and every checked bound holds, and so do yours",
            (true, false) => "no violation, and every checked bound holds",
            (false, true) => "no violation, and your bounds hold in this run",
            (false, false) => "no violation; no checked bound applies to this run",
        }
    }
}

/// The summary for the terminal, without a final line break.
impl Display for Summary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (setting, rest): (Vec<_>, Vec<_>) =
            self.sections().into_iter().partition(|section| matches!(section.role, Role::Setting));
        f.write_str(&one_line(&self.heading()))?;
        setting.iter().try_for_each(|section| section.fmt(f))?;
        writeln!(f)?;
        rest.iter().try_for_each(|section| section.fmt(f))
    }
}

/// The section's rows for the terminal, each after a line break.
impl Display for Section {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut label = self.label;
        let word = if let Role::Verdict { word, .. } = self.role { word } else { "" };
        for line in self.lines.iter().cloned().chain(self.bounds.iter().map(BoundRow::to_string)) {
            write!(f, "\n{label:<9}{word}{}", one_line(&line))?;
            label = "";
        }
        Ok(())
    }
}

impl Display for BoundRow {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}, {}", self.whose, self.statement, self.outcome)?;
        if self.finding.is_exceeded() {
            write!(f, ", at {}", grouped(self.finding.observed))?;
        }
        Ok(())
    }
}

/// `text` on one line, with nothing in it that could steer the terminal.
fn one_line(text: &str) -> String {
    printable(text).replace('\n', "\\n")
}
