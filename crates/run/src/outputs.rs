//! The packet list, the trace, the capture and the report.

use std::path::{Path, PathBuf};

use channel_engine::{Ending, Problem, RoundRecord};
use channel_model::Round;
use channel_record::Summary;
use channel_record::capture::Capture;
use channel_record::lines::{self, Fate, TraceLine};
use channel_report::{Collector, Span, run_page};
use channel_scenario::{Length, Scenario, path_parser};

use crate::console::{self, Status};
use crate::files::{LineFile, is_stdout};

/// The flags for a run's files.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub(crate) struct OutputArgs {
    /// Write a CSV row for each packet; - is stdout, and the summary then goes to stderr
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    packets: Option<PathBuf>,
    /// Write a JSON line for each round in which something happens; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    trace: Option<PathBuf>,
    /// Write the delivered packets as pcapng, for Wireshark; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    pcap: Option<PathBuf>,
    /// Write a self-contained HTML page with charts and a timeline; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    report: Option<PathBuf>,
    /// The first round of a range to add to the page's timeline, or a time such as 90s
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--report-from", u64::MAX), requires = "report", help_heading = "Output")]
    report_from: Option<Length>,
    /// The last round of that range [default: 100 rounds in all]
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--report-to", u64::MAX), requires = "report", help_heading = "Output")]
    report_to: Option<Length>,
}

pub(crate) struct Outputs {
    packets: Option<LineFile>,
    trace: Option<LineFile>,
    capture: Option<(LineFile, Capture)>,
    report: Option<(LineFile, Box<Collector>)>,
    /// Whether the packet list has the column `dropped`.
    may_drop: bool,
    /// Whether one of them is stdout.
    pub(crate) have_stdout: bool,
}

impl Outputs {
    /// Opens the files, none of which may be another, or one of the `inputs`.
    pub(crate) fn open<'a>(
        args: &'a OutputArgs,
        scenario: &Scenario,
        mut inputs: Vec<&'a Path>,
    ) -> Result<Outputs, Status> {
        let chosen = Span::for_page("--report-", [&args.report_from, &args.report_to], scenario);
        let chosen = chosen.map_err(|error| Status::BadInput.because(error))?;
        if let Some(Err(late)) =
            chosen.zip(scenario.rounds).map(|(span, end)| span.begins_before(end))
        {
            console::say(format!("warning: --report-from: {late}"));
        }
        let capture = Capture::new(scenario.round_time());
        if let Some(rounds) = scenario.rounds.filter(|_| args.pcap.is_some()) {
            let fits = capture.time(Round(rounds - 1));
            fits.map_err(|why| Status::BadInput.because(format!("--pcap: {why}")))?;
        }
        let mut open = |flag: &str, path: &'a Option<PathBuf>| {
            let Some(path) = path else { return Ok(None) };
            let file = LineFile::open(path, &inputs, "the run already reads or writes this file");
            inputs.push(path);
            file.map(Some).map_err(|why| {
                Status::BadInput.because(format!("{flag} {}: {why}", path.display()))
            })
        };
        let (packets, trace) = (open("--packets", &args.packets)?, open("--trace", &args.trace)?);
        let capture = open("--pcap", &args.pcap)?.map(|file| (file, capture));
        let report = open("--report", &args.report)?;
        let report = report.map(|file| (file, Box::new(Collector::new(scenario.stations, chosen))));
        let (may_drop, have_stdout) = (scenario.may_drop(), inputs.into_iter().any(is_stdout));
        Ok(Outputs { packets, trace, capture, report, may_drop, have_stdout })
    }

    /// Writes the files' first lines.
    pub(crate) fn begin(&mut self, scenario: &Scenario) -> Result<(), Problem> {
        let packets = self.packets.as_mut().map_or(Ok(()), |file| {
            file.line(|line| lines::packets_header(line, self.may_drop))?;
            file.flush()
        });
        let capture = self.capture.as_mut().map_or(Ok(()), |(file, _)| file.block(Capture::header));
        self.trace(&TraceLine::first(scenario))?;
        packets.and(capture).and(self.flush_capture()).and(self.flush_trace())
    }

    pub(crate) fn has_capture(&self) -> bool {
        self.capture.is_some()
    }

    /// Adds a round's delivery to the capture. A `real` one goes out at once, for those who watch.
    pub(crate) fn content(
        &mut self,
        record: &RoundRecord,
        bytes: &[u8],
        real: bool,
    ) -> Result<(), Problem> {
        let Some(((file, capture), packet)) = self.capture.as_mut().zip(record.delivered) else {
            return Ok(());
        };
        file.block(|block| capture.packet(block, record.round, &packet, bytes, real))?;
        if real { file.flush() } else { Ok(()) }
    }

    pub(crate) fn flush_capture(&mut self) -> Result<(), Problem> {
        self.capture.as_mut().map_or(Ok(()), |(file, _)| file.flush())
    }

    /// A file from which the run can be replayed.
    pub(crate) fn replayable(&self) -> Option<&Path> {
        [&self.packets, &self.trace].into_iter().flatten().find_map(LineFile::stored_at)
    }

    #[inline]
    pub(crate) fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        if let Some((_, collector)) = &mut self.report {
            collector.add(record);
        }
        let traced = self.trace(&TraceLine::Round(record));
        let Some(file) = &mut self.packets else { return traced };
        let delivered = record.delivered.iter().map(|it| (it, Fate::Delivered(record.round)));
        let mut rows =
            delivered.chain(record.drops().map(|(it, cause)| (it, Fate::Dropped(cause))));
        traced.and(rows.try_for_each(|(packet, fate)| {
            file.line(|line| lines::packet(line, packet, fate, self.may_drop))
        }))
    }

    pub(crate) fn end_packets(&mut self, ending: &Ending) -> Result<(), Problem> {
        let Some(file) = &mut self.packets else { return Ok(()) };
        ending.undelivered().try_for_each(|packet| {
            file.line(|line| lines::packet(line, &packet, Fate::Queued, self.may_drop))
        })?;
        file.flush()
    }

    pub(crate) fn end_report(&mut self, ending: &Ending, summary: &Summary) -> Result<(), Problem> {
        let Some((file, mut collector)) = self.report.take() else { return Ok(()) };
        ending.undelivered().for_each(|packet| collector.add_waiting(packet));
        file.replace_with(&run_page(*collector, summary).html)
    }

    pub(crate) fn end_trace(&mut self, summary: &Summary) -> Result<(), Problem> {
        self.trace(&TraceLine::Last { summary })?;
        self.flush_trace()
    }

    #[inline]
    fn trace(&mut self, value: &TraceLine) -> Result<(), Problem> {
        let Some(file) = &mut self.trace else { return Ok(()) };
        file.line(|line| Ok(serde_json::to_writer(line, value)?))
    }

    fn flush_trace(&mut self) -> Result<(), Problem> {
        self.trace.as_mut().map_or(Ok(()), LineFile::flush)
    }
}
