//! Today's programs against the frozen files in tests/released, whose README says what is promised.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::harness::{Finished, Folder, program, workspace};

const PACKET_COLUMNS: &str = "id,source,destination,injected,delivered,hops";
/// Columns that must stay, but whose values may change. Stored commands are run instead.
const FREE_COLUMNS: [&str; 8] = [
    "format",
    "version",
    "stability",
    "reason",
    "notes",
    "command",
    "claims_command",
    "worst_command",
];

fn frozen(name: &str) -> PathBuf {
    workspace().join("tests/released").join(name)
}

fn read(name: &str) -> String {
    fs::read_to_string(frozen(name)).unwrap()
}

/// A scratch folder with a copy of the frozen files, so that no program can change them.
fn copy() -> Folder {
    fn copy_tree(from: &Path, to: &Path) {
        if from.is_file() {
            fs::copy(from, to).unwrap();
            return;
        }
        fs::create_dir_all(to).unwrap();
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        }
    }
    let folder = Folder::new();
    copy_tree(&frozen(""), &folder.path(""));
    // These files rely on defaults that have been corrected since, so the copies state the old ones.
    for name in [
        "configs/sensors",
        "configs/tsch-minimal",
        "configs/tsch-orchestra",
        "traces/field",
        "sweeps/field",
    ] {
        let name = format!("{name}.toml");
        let mut text =
            read(&name).replace("[radio]", "[radio]\nsync_every = 'none'\nself_discharge = 0");
        text = text.replace("\"6tisch\"", "\"6tisch\"\nasleep_ua = 0");
        if text.contains("tsch-orchestra") {
            text += "\n[parameters]\nshared_slotframe = 0\nbeacon_slotframe = 0\n";
        }
        fs::write(folder.path(&name), text).unwrap();
    }
    folder
}

fn run(folder: &Folder, command: &str) -> Finished {
    let (name, arguments) = command.split_once(' ').unwrap();
    folder.start(name, arguments).finish()
}

#[track_caller]
fn lab(folder: &Folder, arguments: &str) -> String {
    run(folder, &format!("channel-lab {arguments}")).expect(0, &[]).stdout
}

/// Whether `now` has all that `then` has. Notes and messages may be reworded, and the format may rise.
fn keeps(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => then.iter().all(|(field, then)| {
            now.get(field).is_some_and(|now| match (field.as_str(), now) {
                ("version" | "message", _) => now.is_string(),
                // A bound that the run could not test used to hold.
                ("holds", Value::Null) => then == true,
                ("format", _) => now.as_u64() >= then.as_u64(),
                ("notes", Value::Array(notes)) => {
                    notes.len() >= then.as_array().unwrap().len()
                        && notes.iter().all(Value::is_string)
                }
                _ => keeps(now, then),
            })
        }),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| keeps(now, then))
        }
        _ => now == then,
    }
}

/// Whether the JSON text `now` keeps the fields of `then`, with their values and in their order.
fn keeps_json(now: &str, then: &str) -> bool {
    fn fields(text: &str) -> impl Iterator<Item = &str> {
        text.match_indices("\":").filter_map(|(end, _)| text[..end].rsplit('"').next())
    }
    let mut later = fields(now);
    fields(then).all(|field| later.any(|other| other == field))
        && keeps(&now.parse().unwrap(), &then.parse().unwrap())
}

#[track_caller]
fn assert_keeps_json(now: &str, then: &str, what: &str) {
    assert!(keeps_json(now, then), "{what}\nreleased: {then}\nnow:      {now}");
}

/// The cells of `table` under the names in `header`, unless one is missing or out of order.
fn columns(table: &str, header: &str) -> Option<Vec<Vec<String>>> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let names = reader.headers().unwrap().clone();
    let place = |name| names.iter().position(|other| other == name);
    let places: Vec<_> = header.split(',').map(place).collect::<Option<_>>()?;
    let cells = |row: csv::StringRecord| {
        let pinned = places.iter().filter(|&&place| !FREE_COLUMNS.contains(&&names[place]));
        pinned.map(|&place| row[place].to_string()).collect()
    };
    places.is_sorted().then(|| reader.records().map(Result::unwrap).map(cells).collect())
}

/// The SHA-256 of a packet list without the columns that were added at its end.
fn digest(packets: &str) -> String {
    let mut digest = Sha256::new();
    for line in packets.lines() {
        let end = line.match_indices(',').nth(PACKET_COLUMNS.matches(',').count());
        digest.update(end.map_or(line, |(end, _)| &line[..end]));
        digest.update("\n");
    }
    format!("{:x}", digest.finalize())
}

fn repeat_runs(list: &str, count: usize) {
    let (folder, list) = (copy(), read(list));
    assert_eq!(list.lines().count(), count);
    for line in list.lines() {
        let cells: Vec<_> = line.split('\t').collect();
        let [command, status, packets, summary] = cells[..] else { panic!("{line}") };
        let now = run(&folder, &format!("{command} --json --packets packets.csv"));
        assert_keeps_json(&now.expect(status.parse().unwrap(), &[]).stdout, summary, command);
        assert_eq!(digest(&folder.read("packets.csv")), packets, "the packets of {command}");
    }
}

#[test]
fn every_scenario_gives_the_released_deliveries() {
    repeat_runs("scenarios.tsv", 23);
    repeat_runs("imperfect.tsv", 8);
}

#[test]
#[ignore = "needs python3"]
fn the_python_stations_give_the_released_results() {
    repeat_runs("python.tsv", 7);
}

#[test]
fn stored_traces_are_audited_drawn_and_printed() {
    let folder = copy();
    let first = ["bounds", "interrupted", "note", "poisson", "replay", "stopped", "violation"];
    for name in first.into_iter().chain(["dropped", "field", "live"]) {
        let trace = format!("traces/{name}.jsonl");
        let stored = read(&trace);
        let summary = stored.rsplit_once("{\"summary\":").unwrap().1.trim_end();
        let summary = summary.strip_suffix('}').unwrap();
        let audited = lab(&folder, &format!("audit {trace} --json"));
        assert!(keeps(&audited.parse().unwrap(), &summary.parse().unwrap()), "{name}: {audited}");

        let summary: Value = summary.parse().unwrap();
        lab(&folder, &format!("report {trace} --out page.html"));
        let page = folder.read("page.html");
        assert!(page.contains(summary["algorithm"].as_str().unwrap()) && page.contains("<svg"));
        let timeline = lab(&folder, &format!("timeline {trace}"));
        assert!(timeline.lines().count() as u64 > summary["stations"].as_u64().unwrap(), "{name}");
    }
}

#[test]
fn stored_traces_are_written_again_by_their_scenarios() {
    let folder = copy();
    for (name, status) in [
        ("bounds", 0),
        ("dropped", 1),
        ("field", 0),
        ("note", 0),
        ("poisson", 0),
        ("replay", 0),
        ("stopped", 3),
    ] {
        folder
            .sim(&format!("traces/{name}.toml --no-explain --trace now.jsonl"))
            .expect(status, &[]);
        let (now, then) = (folder.read("now.jsonl"), read(&format!("traces/{name}.jsonl")));
        assert_eq!(now.lines().count(), then.lines().count(), "{name}");
        for (now, then) in now.lines().zip(then.lines()) {
            // The name of a stage is text for people.
            let stage = &then.parse::<serde_json::Value>().unwrap()["stage"];
            assert_keeps_json(now, &then.replace(&format!(",\"stage\":{stage}"), ""), name);
        }
    }
}

#[test]
fn stored_sweeps_are_drawn_resumed_and_repeated() {
    let folder = copy();
    for (name, algorithm) in [
        ("bisect", "tdma"),
        ("field", "beacon"),
        ("stored", "k-star"),
        ("warm-up", "count-hop"),
        ("worst", "dispatch"),
    ] {
        let stored = format!("sweeps/{name}");
        lab(&folder, &format!("report {stored} --out page.html"));
        let page = folder.read("page.html");
        assert!(page.contains(algorithm) && page.contains("<svg"), "{name}");

        // Runs with a radio were made under other defaults, and must not be mixed with today's.
        let resumed = if name == "field" { " 0 done before" } else { "\n0 runs to make" };
        for (out, said) in [(stored.as_str(), resumed), (name, " 0 done before")] {
            let swept =
                run(&folder, &format!("channel-lab sweep {stored}.toml --out {out} --resume"));
            let stderr = format!("\n{}", swept.expect(0, &[]).stderr);
            assert!(stderr.contains(said), "{out}: {stderr}");
            assert!(
                folder
                    .column(&format!("{out}/results.csv"), "format")
                    .iter()
                    .all(|format| format == "2")
            );
            let both =
                |file| (folder.read(&format!("{out}/{file}")), read(&format!("{stored}/{file}")));
            let (now, then) = both("sweep.json");
            assert_keeps_json(&now, &then.replace("\"format\":1", "\"format\":2"), out);
            for file in ["results.csv", "means.csv", "skipped.csv"] {
                let (now, then) = both(file);
                // A search that is made anew finds other traffic than the stored one did.
                let is_searched = |column: &&str| {
                    out == "worst"
                        && ["worst_delay", "worst_delay_max", "claims_worst"].contains(column)
                };
                let header = then.lines().next().unwrap().split(',');
                let header =
                    &Vec::from_iter(header.filter(|column| !is_searched(column))).join(",");
                let [now, then] = [&now, &then].map(|table| {
                    columns(table, header).unwrap_or_else(|| panic!("no {header} in {table}"))
                });
                assert_eq!(now.len(), then.len(), "{out}/{file}");
                // Every figure of a bisection follows from the rule for stability.
                assert!(name == "bisect" || now == then, "{out}/{file}\n{then:?}\n{now:?}");
            }
        }
        let results = read(&format!("{stored}/results.csv"));
        let mut results = csv::Reader::from_reader(results.as_bytes());
        let place = results.headers().unwrap().iter().position(|name| name == "command").unwrap();
        run(&folder, &results.records().last().unwrap().unwrap()[place]).expect(0, &[]);
    }
}

#[test]
fn a_stored_sweep_shows_what_its_release_could_not_know() {
    let folder = copy();
    let column = |name, column| folder.column(&format!("sweeps/{name}/results.csv"), column);
    let sweep = |name, flags| format!("sweep sweeps/{name}.toml --out sweeps/{name} {flags}");
    let page = |name| lab(&folder, &format!("report sweeps/{name} --out -"));
    assert!(page("stored").contains("could be fooled") && !page("field").contains("fooled"));
    assert!(page("field").contains("largest delay at least 67"));

    lab(&folder, &sweep("stored", "--resume"));
    assert_eq!(column("stored", "stability"), ["undecided"; 8]);
    assert_eq!(column("stored", "longest_wait"), column("stored", "max_wait"));
    lab(&folder, &sweep("stored", ""));
    assert_eq!(column("stored", "stability")[..4], ["stable"; 4]);

    lab(&folder, &sweep("field", "--resume"));
    assert!(column("field", "longest_wait").iter().all(|wait| !wait.is_empty()));
}

#[test]
fn the_sweep_files_are_accepted() {
    let folder = copy();
    for file in frozen("configs/sweeps").read_dir().unwrap() {
        let file = format!("configs/sweeps/{}", file.unwrap().file_name().display());
        lab(&folder, &format!("sweep {file} --rounds 100 --shard 1/1000 --out out"));
    }
}

/// Whether the field at a dotted `path` is in `value`, or in some item where there is a list.
fn has(value: &Value, path: &str) -> bool {
    let (field, rest) = path.split_once('.').unwrap_or((path, ""));
    match value {
        _ if path.is_empty() => true,
        Value::Null => true,
        Value::Array(items) => items.iter().any(|item| has(item, path)),
        _ => value.get(field).is_some_and(|value| has(value, rest)),
    }
}

#[test]
fn the_other_commands_keep_their_json_fields() {
    let station = format!("--station-command '{}'", program("station").display());
    for (command, paths) in read("fields.tsv").lines().map(|line| line.split_once('\t').unwrap()) {
        let command = command.replace("--station-command station", &station);
        let now = run(&Folder::new(), &command).expect(0, &[]).json();
        for path in paths.split(' ') {
            assert!(has(&now, path), "{command} has no {path}: {now}");
        }
    }
}

/// The programs read their flags in order, so `--help` is reached only if all before it are good.
#[test]
fn every_flag_is_accepted() {
    let folder = Folder::new();
    for command in read("flags.txt").lines() {
        run(&folder, &format!("{command} --help")).expect(0, &[]);
        run(&folder, &format!("{command} --nonsense --help")).expect(2, &["--nonsense"]);
    }
    for name in ["channel-hub", "channel-lab", "station"] {
        for flag in ["-h", "-V", "--version"] {
            run(&folder, &format!("{name} {flag}")).expect(0, &[]);
        }
    }
}

#[test]
fn additions_pass_and_breaks_are_caught() {
    let then = r#"{"a":1,"b":[{"c":null}],"notes":["x"]}"#;
    assert!(keeps_json(r#"{"a":1,"new":2,"b":[{"c":null,"d":3}],"notes":["y","z"]}"#, then));
    for broken in [
        r#"{"a":2,"b":[{"c":null}],"notes":["x"]}"#,
        r#"{"a":1,"b":[{}],"c":null,"notes":["x"]}"#,
        r#"{"b":[{"c":null}],"a":1,"notes":["x"]}"#,
        r#"{"a":1,"b":[{"c":null}],"notes":[]}"#,
    ] {
        assert!(!keeps_json(broken, then), "{broken}");
    }

    assert!(keeps_json(r#"{"format":2}"#, r#"{"format":1}"#));
    assert!(!keeps_json(r#"{"format":1}"#, r#"{"format":2}"#));

    assert_eq!(columns("a,new,b,stability\n1,2,3,4", "a,b,stability").unwrap(), [["1", "3"]]);
    assert_eq!([columns("b,a\n1,2", "a,b"), columns("a\n1", "a,b")], [None, None]);

    assert_eq!(digest("0,1,2,3,4,1,new\n"), digest("0,1,2,3,4,1\n"));
    assert_ne!(digest("0,1,2,3,4,2\n"), digest("0,1,2,3,4,1\n"));

    let rows = json!({"rows": [{}, {"a": 1}]});
    assert!(has(&rows, "rows.a") && !has(&rows, "rows.b"));
}
