//! Mangled files of every kind. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` give a longer search.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use zip::CompressionMethod;

use crate::build::{LITTLE, capture, ethernet};
use crate::captures::{Sample, samples};
use crate::harness::{DEFAULTS, PACKERS, Played, file, try_columns, try_play};
use crate::outputs::TRACE;
use crate::sniffers::{multipurpose, zep_captures};
use crate::workbooks::{BOOKS, repacked};

const LINKS: &[u64] = &[
    0, 1, 9, 51, 101, 105, 113, 119, 127, 163, 165, 192, 195, 204, 215, 230, 251, 256, 272, 276,
    283,
];
const TABLES: &[&str] = &[
    "time;src;dst\n1/2/24 3:04:05,6 PM +01:00;\"a\";1,0\n1 Feb 2024 15:05Z;b;::1\n",
    "time,src,dst\n24-03-01 23:59:59 W. Europe,a,b\n*REF*,b,a\n24-03-02 0:0:1 W. Europe,b,c\n",
    "time,src,dst\n20240301T140509.5Z,a,b\n2024/061 2:05:10 p.m. UTC,b,a\n",
    "gap_ms,src,dst\n*REF*,a,b\n1h 2m 3.5s,b,a\n1e3,a,all\n",
    "t\tip.src\tip.dst\tipv6.src\tipv6.dst\n0\t1.0.0.1,1.0.0.2\t1.0.0.3\t\t\n1\t\t\t::1\t::2\n",
    "#fields\tts\tid.orig_h\tid.resp_h\n#types\ttime\n1.5\t::1\t::2\n#close\n",
    "{\"ts\":1.5,\"src\":\"a\",\"dst\":\"b\"}\n{\"ts\":2,\"src\":1,\"dst\":[null]}\n",
    "id,source,destination,injected,delivered,hops\n1,0,1,0,2,1\n0,2,1,0,,0\n",
    "time,src,dst\n+1:00:00,a,b\n40:00:00,a,b\n-0:00:01.5,b,a\n",
    "ts,src,dst\n1700000000000,a,b\n1.700000000001e12,a,b\n",
    "% title\n1.5 a b\n2 b c d\n",
    TRACE,
];
/// Pieces that reach further into a parser than a random byte does.
const WORDS: &[&[u8]] = &[
    b"",
    b"0",
    b"99999999999999999999",
    b"-",
    b"e308",
    b":",
    b",",
    b"\"",
    b"\n",
    b"\t",
    b"T",
    b"<",
    b"/>",
    b"\xc3\xa9",
    b"\xff\xff\xff\xff",
];

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(samples);

/// Where, how many bytes are taken out, and what is put in.
type Edits = Vec<(Index, usize, Vec<u8>)>;

fn edits() -> impl Strategy<Value = Edits> {
    let byte = any::<u8>().prop_map(|byte| (1, vec![byte]));
    let word = (0..3usize, select(WORDS).prop_map(Vec::from));
    let edit = (any::<Index>(), prop_oneof![byte, word]);
    prop::collection::vec(edit.prop_map(|(at, (out, new))| (at, out, new)), 0..4)
}

fn mangled(mut bytes: Vec<u8>, edits: &Edits) -> Vec<u8> {
    for (at, out, new) in edits {
        let start = at.index(bytes.len() + 1);
        bytes.splice(start..(start + out).min(bytes.len()), new.iter().copied());
    }
    bytes
}

/// The harness has checked that every frame is accounted for.
fn plays_in_order_or_is_refused_by_name(result: Result<Played, String>) {
    match result {
        Ok(played) => assert!(played.rounds.is_sorted() && !played.rounds.is_empty()),
        Err(error) => assert!(error.contains(".tmp"), "{error}"),
    }
}

fn config(cases: u32) -> ProptestConfig {
    let config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(6), ..config }
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn containers(
        is_pcapng: bool,
        link in select(LINKS),
        frame in prop::collection::vec(prop_oneof![0..20u8, any::<u8>()], 0..48),
        edits in edits(),
    ) {
        let interface = LITTLE.interface(link, &LITTLE.option(9, &[6]));
        let file = if is_pcapng {
            [LITTLE.section(), interface, LITTLE.packet(0, 5, &frame, &[])].concat()
        } else {
            capture(link, &[ethernet(2, 4), frame])
        };
        plays_in_order_or_is_refused_by_name(try_play(mangled(file, &edits), DEFAULTS));
    }

    #[test]
    fn frames(sample: Index, length in 0..200usize, edits in edits()) {
        let Sample { link, frames, .. } = sample.get(&SAMPLES);
        let cut = frames.iter().map(|frame| frame[..length.min(frame.len())].to_vec());
        let frames = Vec::from_iter(cut.map(|frame| mangled(frame, &edits)));
        plays_in_order_or_is_refused_by_name(try_play(capture(*link, &frames), DEFAULTS));
    }

    #[test]
    fn sniffers(capture in select([zep_captures(), vec![multipurpose()]].concat()), edits in edits()) {
        plays_in_order_or_is_refused_by_name(try_play(mangled(capture, &edits), DEFAULTS));
    }

    #[test]
    fn tables(table in select(TABLES), edits in edits()) {
        let file = mangled(table.into(), &edits);
        plays_in_order_or_is_refused_by_name(try_play(&file, DEFAULTS));
        plays_in_order_or_is_refused_by_name(try_columns(&file, "time,source,destination"));
    }

    #[test]
    fn packings(pack in select(&PACKERS[..]), edits in edits()) {
        let rows = String::from_iter((0..60).map(|row| format!("{row},{},9\n", row * row % 7)));
        let file = pack(format!("round,src,dst\n{rows}").as_bytes());
        plays_in_order_or_is_refused_by_name(try_play(mangled(file, &edits), DEFAULTS));
    }
}

proptest! {
    #![proptest_config(config(400))]

    /// An archive's checksums would catch any edit to its parts, so those are packed anew.
    #[test]
    fn workbooks(book in select(&BOOKS[..]), part in 0..6usize, edits in edits()) {
        let parts = ["sheet2.xml", "content.xml", "workbook.xml", "sharedStrings.xml", "styles.xml"];
        let file = match parts.get(part) {
            None => mangled(file(book), &edits),
            Some(part) => repacked(&file(book), CompressionMethod::Stored, |name, bytes| {
                if name.ends_with(part) || name == "content.xml" {
                    *bytes = mangled(std::mem::take(bytes), &edits);
                }
            }),
        };
        plays_in_order_or_is_refused_by_name(try_play(file, DEFAULTS));
    }
}
