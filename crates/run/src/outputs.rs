//! The observer of a run that a user started: its packet list, trace, capture, report and progress.

use std::ops::Range;
use std::path::{Path, PathBuf};

use channel_engine::{Ending, Observer, PacketRecord, Problem, RoundRecord, Rules};
use channel_model::Round;
use channel_record::Summary;
use channel_record::capture::Capture;
use channel_record::flows::FlowMeter;
use channel_record::lines::{self, Fate, TraceLine};
use channel_record::words::grouped;
use channel_report::{Collector, Span, run_page};
use channel_scenario::{Length, Scenario, path_parser};
use indicatif::{ProgressBar, ProgressDrawTarget};

use crate::console::{self, Status};
use crate::files::{BufferedFile, ForceArg, OutputCheck, OutputKind, is_stdout};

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
    /// Write a self-contained page with charts and a timeline, to an .html file; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    report: Option<PathBuf>,
    /// The first round of a range to add to the page's timeline, or a time such as 90s
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--report-from", u64::MAX), requires = "report", help_heading = "Output")]
    report_from: Option<Length>,
    /// The last round of that range [default: 100 rounds in all]
    #[arg(long, value_name = "ROUND", value_parser = Length::parser("--report-to", u64::MAX), requires = "report", help_heading = "Output")]
    report_to: Option<Length>,
    /// Leave the algorithm's stages and sentences out of the trace and the page
    #[arg(long, help_heading = "Output")]
    no_explain: bool,
    #[command(flatten, next_help_heading = "Output")]
    force: ForceArg,
}

/// Writes each round to the run's files, shows the run's progress, and stops the run on a signal.
/// No file is created or changed before the run's first round is complete.
pub struct OutputSink {
    packets: Option<BufferedFile>,
    trace: Option<BufferedFile>,
    capture: Option<(BufferedFile, Capture)>,
    report: Option<(BufferedFile, Box<Collector>)>,
    /// Set if the run's packets are those of its flows.
    pub(crate) flows: Option<FlowMeter>,
    /// The rounds about which an output has the stations' sentences.
    pub(crate) explained: Vec<Range<Round>>,
    /// Whether the packet list has the column `dropped`.
    may_drop: bool,
    /// Whether the run has any output or flows. Most long runs have neither.
    takes_rounds: bool,
    /// Whether a round has been added, so that earlier files of these names are gone.
    has_rounds: bool,
    /// Whether one of the outputs is `-`.
    pub(crate) has_stdout: bool,
    bar: ProgressBar,
}

impl OutputSink {
    /// Checks the outputs of a run that reads `inputs`.
    pub(crate) fn open(
        args: &OutputArgs,
        scenario: &Scenario,
        inputs: Vec<&Path>,
    ) -> Result<OutputSink, Status> {
        let chosen = Span::for_page("--report-", [&args.report_from, &args.report_to], scenario);
        let chosen = chosen.map_err(|error| Status::BadInput.because(error))?;
        if let Some(Err(late)) =
            chosen.zip(scenario.rounds).map(|(span, end)| span.begins_before(end))
        {
            console::warn(format!("--report-from: {late}"));
        }
        let capture = Capture::new(scenario.round_time());
        if let Some(rounds) = scenario.rounds.filter(|_| args.pcap.is_some()) {
            let fits = capture.time(Round(rounds - 1));
            fits.map_err(|why| Status::BadInput.because(format!("--pcap: {why}")))?;
        }
        let mut check = OutputCheck::new(args.force, inputs);
        let paths = [&args.packets, &args.trace, &args.pcap, &args.report];
        let flows = FlowMeter::of_flows(scenario);
        let takes_rounds = flows.is_some() || paths.iter().any(|path| path.is_some());
        let has_stdout = paths.into_iter().flatten().any(|path| is_stdout(path));
        let mut open = |flag, path: &Option<PathBuf>, kind| {
            let Some(path) = path else { return Ok(None) };
            check.admit(flag, path, kind).map_err(|refused| Status::BadInput.because(refused))?;
            BufferedFile::open(path).map(Some).map_err(|error| {
                let path = path.display();
                Status::BadInput.because(format!("{flag} {path}: cannot write it: {error}"))
            })
        };
        let expected = match scenario.replay() {
            Some(replay) if scenario.rounds.is_none() => replay.last_round,
            _ => scenario.end(),
        };
        let explained = match (args.no_explain, &args.trace, &args.report) {
            (false, Some(_), _) => Rules::EVERY_ROUND.into(),
            (false, None, Some(_)) => Collector::explained_rounds(chosen),
            _ => Vec::new(),
        };
        Ok(OutputSink {
            packets: open("--packets", &args.packets, OutputKind::PacketList)?,
            trace: open("--trace", &args.trace, OutputKind::Trace)?,
            capture: open("--pcap", &args.pcap, OutputKind::Capture)?.map(|file| (file, capture)),
            report: open("--report", &args.report, OutputKind::Page)?
                .map(|file| (file, Box::new(Collector::new(scenario.stations, chosen)))),
            flows,
            explained,
            may_drop: scenario.may_drop(),
            takes_rounds,
            has_rounds: false,
            has_stdout,
            bar: console::progress_bar(expected.0, "rounds"),
        })
    }

    /// Adds the outputs' headers. Pipes get theirs at once, and files with the first round.
    pub(crate) fn begin(&mut self, scenario: &Scenario) -> Result<(), Problem> {
        self.bar.reset_elapsed();
        self.trace(&TraceLine::first(scenario))?;
        if let Some(file) = &mut self.packets {
            file.line(|line| lines::packets_header(line, self.may_drop, self.flows.is_some()))?;
        }
        if let Some((file, _)) = &mut self.capture {
            file.block(Capture::header)?;
        }
        self.growing().filter(|file| file.is_stream()).try_for_each(BufferedFile::flush)
    }

    /// The outputs that grow with the run.
    fn growing(&mut self) -> impl Iterator<Item = &mut BufferedFile> {
        let capture = self.capture.as_mut().map(|(file, _)| file);
        [self.packets.as_mut(), self.trace.as_mut(), capture].into_iter().flatten()
    }

    /// For a run that never started: forgets every output but pipes and devices, so that no file
    /// changes. Returns whether there was a file.
    pub(crate) fn abandon_files(&mut self) -> bool {
        let is_file = |file: &BufferedFile| !self.has_rounds && !file.is_stream();
        [
            self.packets.take_if(|file| is_file(file)).is_some(),
            self.trace.take_if(|file| is_file(file)).is_some(),
            self.capture.take_if(|(file, _)| is_file(file)).is_some(),
            self.report.take_if(|(file, _)| is_file(file)).is_some(),
        ]
        .contains(&true)
    }

    pub(crate) fn flush_capture(&mut self) -> Result<(), Problem> {
        self.capture.as_mut().map_or(Ok(()), |(file, _)| file.flush())
    }

    /// Once the run is over: a file from which it can be replayed.
    pub fn replayable_file(&self) -> Option<&Path> {
        [&self.packets, &self.trace].into_iter().flatten().find_map(BufferedFile::stored_at)
    }

    /// Leaves the terminal to a caller that shows the progress itself.
    pub fn hide_progress(&self) {
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }

    /// Takes the progress bar away, and says how fast the run was.
    pub fn end_progress(&self, ending: &Ending) {
        let rounds = ending.metrics.rounds_completed;
        let seconds = self.bar.elapsed().as_secs_f64();
        self.bar.finish_and_clear();
        tracing::info!(rounds, seconds, failed = ending.failure.is_some(), "the run has ended");
        let speed = grouped((rounds as f64 / seconds) as u64);
        let exchanges = ending.exchanges as f64 / rounds.max(1) as f64;
        let rounds = grouped(rounds);
        console::progress(format!(
            "{rounds} rounds in {seconds:.2} s: {speed} a second, {exchanges:.3} exchanges a round"
        ));
    }

    /// Adds a round to every output, even if one fails. If the round's delivery `is_ip_packet`, the
    /// capture gets it unwrapped, and at once for those who watch.
    #[inline(never)]
    pub fn write_round(&mut self, record: &RoundRecord, is_ip_packet: bool) -> Result<(), Problem> {
        let mut written = Ok(());
        if !self.has_rounds {
            // All earlier files are replaced together, so that a kill leaves no mix of two runs.
            self.has_rounds = true;
            written = self.growing().try_for_each(BufferedFile::flush);
        }
        if let Some(flows) = &mut self.flows {
            flows.add(record);
        }
        if let Some((_, collector)) = &mut self.report {
            collector.add(record);
        }
        written = written.and(self.trace(&TraceLine::Round(record)));
        let delivered =
            record.delivered.iter().map(|packet| (packet, Fate::Delivered(record.round)));
        let dropped = record.drops().map(|(packet, cause)| (packet, Fate::Dropped(cause)));
        for (packet, fate) in delivered.chain(dropped) {
            written = written.and(self.list_packet(packet, fate));
        }
        if let Some((file, capture)) = &mut self.capture
            && let Some((packet, bytes)) = record.delivered.zip(record.content.as_ref())
        {
            let write =
                |block: &mut _| capture.packet(block, record.round, &packet, bytes, is_ip_packet);
            written = written.and(file.block(write));
            if is_ip_packet {
                written = written.and(file.flush());
            }
        }
        written
    }

    fn list_packet(&mut self, packet: &PacketRecord, fate: Fate) -> Result<(), Problem> {
        let Some(file) = &mut self.packets else { return Ok(()) };
        file.line(|line| lines::packet(line, packet, fate, self.may_drop, self.flows.as_ref()))
    }

    pub(crate) fn end_packets(&mut self, ending: &Ending) -> Result<(), Problem> {
        let Some(file) = &mut self.packets else { return Ok(()) };
        ending.undelivered().try_for_each(|packet| {
            file.line(|line| {
                lines::packet(line, &packet, Fate::Queued, self.may_drop, self.flows.as_ref())
            })
        })?;
        file.flush()
    }

    pub(crate) fn end_report(&mut self, ending: &Ending, summary: &Summary) -> Result<(), Problem> {
        let Some((file, mut collector)) = self.report.take() else { return Ok(()) };
        for packet in ending.undelivered() {
            collector.add_waiting(packet);
        }
        file.replace_with(&run_page(*collector, summary).html)
    }

    pub(crate) fn end_trace(&mut self, summary: &Summary) -> Result<(), Problem> {
        self.trace(&TraceLine::Last { summary })?;
        self.trace.as_mut().map_or(Ok(()), BufferedFile::flush)
    }

    #[inline]
    fn trace(&mut self, value: &TraceLine) -> Result<(), Problem> {
        let Some(file) = &mut self.trace else { return Ok(()) };
        file.line(|line| Ok(serde_json::to_writer(line, value)?))
    }
}

impl Observer for OutputSink {
    #[inline]
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        if self.takes_rounds { self.write_round(record, false) } else { Ok(()) }
    }

    fn needs_quiet_rounds(&self) -> bool {
        self.trace.is_some() || self.report.is_some()
    }

    fn pulse(&mut self, round: Round) -> Result<(), Problem> {
        self.bar.set_position(round.0);
        console::check_signals()
    }
}
