//! Neither a large backlog nor a slow start fools the rule for stability.

use channel_claims::{Rates, Size, Symbols, built_in_algorithms};

use crate::harness::{Row, Scratch, assert_has, number};

const OVERLOADS: [&str; 2] = [
    "algorithm = ['tdma', 'k-clique', 'k-subsets']\n[adversary]\npattern = 'pair'",
    "algorithm = 'k-star'\n[adversary]\npattern = 'one-source'",
];

#[track_caller]
fn assert_never(rows: &[Row], wrong: &[&str]) {
    let wrong = rows.iter().filter(|row| wrong.contains(&&*row["stability"]));
    assert_eq!(Vec::from_iter(wrong.map(|row| (&row["command"], &row["stability"]))), []);
}

/// `top` has further keys for the top of each sweep's file.
fn matrix(top: &str, bursts: &str, also_wrong: &str) {
    let limited = built_in_algorithms().iter().filter(|info| !info.claims.is_empty());
    let names = Vec::from_iter(limited.map(|info| info.name));
    let rows = Scratch::new().sweep(&format!(
        "{top}\nalgorithm = {names:?}\n[adversary]\nshare = [0.5, 0.9]\nburst = {bursts}"
    ));
    assert!(rows.len() >= 2 * names.len());
    assert_never(&rows, &["unstable", also_wrong]);
    for overload in OVERLOADS {
        let rows =
            Scratch::new().sweep(&format!("{top}\n{overload}\nshare = 1.5\nburst = {bursts}"));
        assert_never(&rows, &["stable", also_wrong]);
    }
}

#[test]
fn no_length_or_burst_gives_a_wrong_verdict() {
    matrix("stations = 4\nrounds = [100, 700, 3000, 20000]", "[1, 30, 3000]", "");
}

#[test]
fn without_a_length_all_is_decided() {
    matrix("stations = 3", "100", "undecided");
}

#[test]
#[ignore = "takes minutes without --release"]
fn the_whole_matrix() {
    matrix("", "[1, 100]", "undecided");
    matrix("stations = 4", "[1e4, 1e6]", "");
    matrix("rounds = [100, 3000, 1e5]", "[1, 100, 1e4, 1e6]", "");
}

/// No theorem is refuted close to its limit, or at the limit if it includes that. `top` has the keys
/// for the top of each sweep's file.
fn close_to_the_limits(top: &str, adversary: &str) {
    let symbols = Symbols::of(Size { n: 6, k: 3 });
    for info in built_in_algorithms() {
        let shares = match info.proved_rates(symbols) {
            None => continue,
            Some(Rates::Below(_)) => "[0.985, 0.997]",
            Some(Rates::UpTo(_)) => "[0.985, 0.997, 1]",
        };
        let name = info.name;
        let file =
            format!("{top}\nalgorithm = '{name}'\n[adversary]\nshare = {shares}\n{adversary}");
        assert_never(&Scratch::new().sweep(&file), &["unstable"]);
    }
}

#[test]
fn a_queue_that_is_slow_to_level_off_is_not_unstable() {
    close_to_the_limits("stations = 3\nrounds = [16000, 1e5]", "pattern = ['uniform', 'sleeper']");
    let large = "algorithm = ['mbtf', 'rrw']\nstations = 40\nrounds = 1e5\n[adversary]\nrate = 1";
    assert_never(&Scratch::new().sweep(large), &["unstable"]);
}

#[test]
#[ignore = "takes minutes without --release"]
fn the_whole_matrix_close_to_the_limits() {
    let adversary = "pattern = ['uniform', 'pair', 'sleeper', 'behind-token']";
    close_to_the_limits("stations = [3, 8, 40]\nrounds = [2e4, 2e5, 2e6]", adversary);
}

#[test]
fn real_overloads_are_unstable() {
    for file in [
        "algorithm = 'tdma'\nstations = 5\nrounds = 1e5\n[adversary]\npattern = 'pair'\nrate = 0.053",
        "algorithm = 'tdma'\nstations = 3\nrounds = 2e4\n[adversary]\npattern = 'pair'\nshare = 1.089",
        "algorithm = 'count-hop'\nrounds = 1e5\n[adversary]\nrate = 1",
        // Nothing is ever delivered.
        "algorithm = 'tdma'\nstations = 4\nrounds = 1e4\n[channel]\njam_rate = '1/11'\njam = 'messages'\n\
         [adversary]\nrate = '1/16'\npattern = 'pair'",
        // The first 100,000 rounds look stable, but lose too few messages to tell.
        "algorithm = 'k-star'\nstations = 4\n[channel]\nloss = 0.0001\n\
         [adversary]\nrate = '1/6'\npattern = 'pair'",
    ] {
        assert_eq!(Scratch::new().sweep(file)[0]["stability"], "unstable", "{file}");
    }
}

#[test]
fn growth_is_unstable_only_if_the_impairment_behind_it_stays() {
    let judge = |impairment: &str| {
        let file = format!("algorithm = 'tdma'\nstations = 3\nrounds = 2e4\n{impairment}");
        Scratch::new().sweep(&file)[0]["stability"].clone()
    };
    let outage = "[[fault]]\nkind = 'outage'\nstation = 1\nat = 100";
    assert_eq!(judge(outage), "unstable");
    assert_eq!(judge(&format!("{outage}\nfor = 30000")), "undecided");
    assert_eq!(judge("[channel]\njam_rate = 0.001\njam_burst = 30000"), "undecided");
}

#[test]
fn a_row_keeps_its_own_figures_when_longer_runs_judge_it() {
    let rows =
        Scratch::new().sweep("algorithm = 'count-hop'\nstations = 32\n[adversary]\nrate = 0.9");
    assert_eq!(
        [&rows[0]["stability"], &rows[0]["rounds"], &rows[0]["injected"]],
        ["stable", "100000", "90001"]
    );
    assert!(number(&rows[0], "judged_rounds") > 100_000.0);
}

#[test]
fn a_short_run_is_undecided_and_the_length_that_it_names_decides() {
    for (run, truth) in [
        ("algorithm = 'adjust-window'\nstations = 3\n[adversary]\nrate = 0.05", "stable"),
        ("algorithm = 'tdma'\n[adversary]\nshare = 1.5\npattern = 'pair'\nburst = 300", "unstable"),
    ] {
        let folder = Scratch::new();
        let short = &folder.sweep(&format!("rounds = 3000\n{run}"))[0];
        assert_eq!(short["stability"], "undecided");
        assert_has(&folder.page(), &["too short to tell"]);
        let long = &folder.sweep(&format!("rounds = {}\n{run}", short["rounds_to_decide"]))[0];
        assert_eq!([&long["stability"], &long["rounds_to_decide"]], [truth, ""]);
    }
}

#[test]
fn bisection_finds_the_limit_under_any_burst() {
    let file = "algorithm = 'tdma'\n[adversary]\npattern = 'pair'\nburst = [1, 1000, 100000]\n[sweep]\nbisect = 4";
    for row in Scratch::new().sweep(file) {
        let (found, next) = (number(&row, "highest_stable_rate"), number(&row, "next_rate_tried"));
        assert!(found <= 1.0 / 56.0 && 1.0 / 56.0 < next && next < 1.07 * found, "{row:?}");
    }
}

#[test]
fn a_queue_limit_or_the_end_of_a_replay_proves_nothing() {
    let burst = "algorithm = 'dispatch'\nqueue_limit = 50\nrounds = 9000\n[adversary]\nburst = 100";
    assert_eq!(Scratch::new().sweep(burst)[0]["stability"], "undecided");
    // Nine times what the pair's slot carries, and then time to deliver it all.
    let traffic = String::from_iter((0..3000).map(|round| format!("{round},1,2\n")));
    let folder = Scratch::new();
    folder.write("t.csv", &format!("round,source,destination\n{traffic}"));
    let row = &folder.sweep("algorithm = 'tdma'\nrounds = 1e5\n[adversary]\nreplay = 't.csv'")[0];
    assert!(row["queued"] == "0" && row["stability"] != "stable", "{row:?}");
}
