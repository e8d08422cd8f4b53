//! The packet list, the trace and the report.

use std::io::Write;
use std::path::Path;

use channel_engine::{Ending, PacketRecord, Problem, RoundRecord};
use channel_model::Round;
use channel_report::Collector;
use channel_scenario::Scenario;
use serde::Serialize;

use crate::Summary;
use crate::lines::LineFile;
use crate::summary::{FORMAT, VERSION};

#[derive(Serialize)]
struct FirstLine<'a> {
    format: u32,
    version: &'a str,
    scenario: &'a Scenario,
}

#[derive(Serialize)]
struct LastLine<'a> {
    summary: &'a Summary,
}

pub(crate) struct Outputs {
    packets: Option<LineFile>,
    trace: Option<LineFile>,
    report: Option<(LineFile, Box<Collector>)>,
}

impl Outputs {
    /// Opens the files, none of which may be another, or one of the `inputs`.
    pub(crate) fn open<'a>(
        packets: Option<&'a Path>,
        trace: Option<&'a Path>,
        report: Option<(&'a Path, Collector)>,
        mut inputs: Vec<&'a Path>,
    ) -> Result<Outputs, String> {
        let mut open = |flag: &str, path: Option<&'a Path>| {
            let Some(path) = path else { return Ok(None) };
            let place = format!("{flag} {}", path.display());
            let file = LineFile::open(path)
                .map_err(|error| format!("{place}: cannot write it: {error}"))?;
            if inputs.iter().any(|other| file.is_at(other)) {
                return Err(format!(
                    "{place}: the run already reads or writes this file; name another"
                ));
            }
            inputs.push(path);
            Ok(Some(file))
        };
        let (packets, trace) = (open("--packets", packets)?, open("--trace", trace)?);
        let (page, collector) = report.unzip();
        Ok(Outputs { packets, trace, report: open("--report", page)?.zip(collector.map(Box::new)) })
    }

    /// Writes the files' first lines.
    pub(crate) fn begin(&mut self, scenario: &Scenario) -> Result<(), Problem> {
        let packets = self.packets.as_mut().map_or(Ok(()), |file| {
            file.line(|line| write!(line, "id,source,destination,injected,delivered,hops"))?;
            file.flush()
        });
        self.trace(&FirstLine { format: FORMAT, version: VERSION, scenario })?;
        packets.and(self.flush_trace())
    }

    #[inline]
    pub(crate) fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        if let Some((_, collector)) = &mut self.report {
            collector.add(record);
        }
        let traced = self.trace(record);
        match (&mut self.packets, &record.delivered) {
            (Some(file), Some(packet)) => {
                traced.and(write_packet(file, packet, Some(record.round)))
            }
            _ => traced,
        }
    }

    pub(crate) fn end_packets(&mut self, ending: &Ending) -> Result<(), Problem> {
        let Some(file) = &mut self.packets else { return Ok(()) };
        ending.undelivered().try_for_each(|packet| write_packet(file, &packet, None))?;
        file.flush()
    }

    pub(crate) fn end_report(&mut self, ending: &Ending, summary: &Summary) -> Result<(), Problem> {
        let Some((mut file, mut collector)) = self.report.take() else { return Ok(()) };
        ending.undelivered().for_each(|packet| collector.add_waiting(packet));
        let page = collector.page(&serde_json::json!(summary));
        file.line(|line| line.write_all(page.html.as_bytes()))?;
        file.flush()
    }

    pub(crate) fn end_trace(&mut self, summary: &Summary) -> Result<(), Problem> {
        self.trace(&LastLine { summary })?;
        self.flush_trace()
    }

    #[inline]
    fn trace(&mut self, value: &impl Serialize) -> Result<(), Problem> {
        let Some(file) = &mut self.trace else { return Ok(()) };
        file.line(|line| Ok(serde_json::to_writer(line, value)?))
    }

    fn flush_trace(&mut self) -> Result<(), Problem> {
        self.trace.as_mut().map_or(Ok(()), LineFile::flush)
    }
}

fn write_packet(
    file: &mut LineFile,
    packet: &PacketRecord,
    delivered: Option<Round>,
) -> Result<(), Problem> {
    let PacketRecord { id, source, destination, injected, hops } = packet;
    file.line(|line| match delivered {
        Some(round) => write!(line, "{id},{source},{destination},{injected},{round},{hops}"),
        None => write!(line, "{id},{source},{destination},{injected},,{hops}"),
    })
}
