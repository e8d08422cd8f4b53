//! Scenario files.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::keys::{self, KEYS};
use crate::settings::{Setting, choose};
use crate::{ScenarioError, Settings};

/// The version of the scenario format. A file that does not give one has this.
const FORMAT: &str = "1";
const MAX_BYTES: u64 = 1 << 20;
const SECTIONS: [&str; 3] = ["adversary", "channel", "parameters"];

pub(crate) fn read(path: &Path) -> Result<Settings, ScenarioError> {
    let file = ScenarioFile { path, text: read_text(path)? };
    let table = DeTable::parse(&file.text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let line: String =
            file.text.lines().nth(file.line(&span) - 1).unwrap_or("").chars().take(80).collect();
        file.error(&span, format!("this is not TOML ({}): {:?}", error.message(), line.trim()))
    })?;
    let mut settings = Settings::default();
    file.check_format(table.get_ref())?;
    file.read_table("", table.get_ref(), &mut settings)?;
    Ok(settings)
}

/// The file's text, from UTF-8 or UTF-16 and with any line ending.
fn read_text(path: &Path) -> Result<String, ScenarioError> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| {
        let decoded = DecodeReaderBytesBuilder::new().strip_bom(true).build(file);
        decoded.take(MAX_BYTES + 1).read_to_end(&mut bytes)
    });
    let path = path.display();
    match read {
        Err(error) => Err(ScenarioError(format!("cannot read the scenario {path}: {error}"))),
        Ok(length) if length as u64 > MAX_BYTES || bytes.contains(&0) => {
            Err(ScenarioError(format!(
                "{path} is not a scenario, which is TOML text of at most 1 MiB; traffic goes after --replay"
            )))
        }
        Ok(_) => Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n")),
    }
}

struct ScenarioFile<'a> {
    path: &'a Path,
    text: String,
}

impl ScenarioFile<'_> {
    fn line(&self, span: &Range<usize>) -> usize {
        1 + self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count()
    }

    fn error(&self, span: &Range<usize>, problem: impl Display) -> ScenarioError {
        ScenarioError(format!("{} line {}: {problem}", self.path.display(), self.line(span)))
    }

    /// Comes first, as a later format's keys would otherwise be called misspelt.
    fn check_format(&self, table: &DeTable) -> Result<(), ScenarioError> {
        match table.get("format").map(|value| self.setting("format", value)).transpose()? {
            Some(format) if format.text != FORMAT => {
                Err(format.error(format!("this release reads scenario format {FORMAT}")))
            }
            _ => Ok(()),
        }
    }

    fn read_table(
        &self,
        section: &str,
        table: &DeTable,
        settings: &mut Settings,
    ) -> Result<(), ScenarioError> {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(name, _)| name.span().start);
        for (name, value) in entries {
            let (span, name) = (name.span(), name.get_ref().as_ref());
            let here = |problem: String| self.error(&span, problem);
            if section == "parameters" {
                settings.parameters.insert(name.into(), self.setting(name, value)?);
            } else if let ("", DeValue::Table(table)) = (section, value.get_ref()) {
                let section = choose(name, "section", SECTIONS.into_iter()).map_err(here)?;
                self.read_table(section, table, settings)?;
            } else if (section, name) != ("", "format") {
                let key = choose(name, "key", KEYS.iter().map(|key| key.name)).map_err(here)?;
                match keys::find(key).map_or("", |key| key.section) {
                    home if home == section => {}
                    "" => {
                        return Err(here(format!(
                            "{key} belongs at the top, above every [section]"
                        )));
                    }
                    home => return Err(here(format!("{key} belongs under [{home}]"))),
                }
                if settings.keys.insert(key, self.setting(name, value)?).is_some() {
                    return Err(here(format!("{key} is set twice")));
                }
            }
        }
        Ok(())
    }

    fn setting(&self, name: &str, value: &Spanned<DeValue>) -> Result<Setting, ScenarioError> {
        let span = value.span();
        let written = self.text.get(span.clone()).unwrap_or_default();
        let text = match value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Array(_) | DeValue::Table(_) => {
                return Err(
                    self.error(&span, format!("{name} takes one value, not a list or a table"))
                );
            }
            // A number is taken as it is written, so that 0.9 is exactly nine tenths.
            _ => written.into(),
        };
        let ScenarioError(place) = self.error(&span, format!("{name} = {written}"));
        Ok(Setting {
            text,
            place,
            folder: Some(self.path.parent().unwrap_or(Path::new("")).into()),
        })
    }
}
