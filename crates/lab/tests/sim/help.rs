//! The help, and the hints for a newcomer's first mistakes.

use channel_scenario::{Key, Registry};

use crate::harness::Scratch;

#[test]
fn the_short_help_fits_on_a_screen_with_examples_and_the_algorithms() {
    let scratch = Scratch::new();
    for command in ["sim", "check", "attack", "sweep", "compare"] {
        let [help, _] = scratch.shell(&format!("COLUMNS=80 $lab {command} -h"), 0);
        assert!(help.lines().count() <= 36, "{help}");
        assert!(help.lines().all(|line| line.chars().count() <= 80), "{help}");
        assert!(
            Registry::default().built_in().iter().all(|info| help.contains(info.name)),
            "{help}"
        );
        let (_, examples) = help.split_once("Examples:\n").expect("examples");
        // The flags are read in order, so --help is reached only if all before it are good.
        for example in examples.lines() {
            scratch.shell(&format!("{} --help", example.replace("channel-lab", "$lab")), 0);
        }
    }
}

#[test]
fn the_long_help_has_every_flag_in_its_group() {
    let [help, _] = Scratch::new().shell("$lab sim --help", 0);
    let place = |text: &str| help.find(text).unwrap_or_else(|| panic!("no {text} in {help}"));
    for key in Key::of_a_run() {
        place(&format!("  --{}", key.flag()));
    }
    let in_order = [
        "Basics:",
        "  --cap ",
        "Traffic:",
        "  --flow ",
        "Faults:",
        "  --loss ",
        "Battery:",
        "  --radio ",
        "Output:",
        "  --trace ",
    ];
    assert!(in_order.map(place).is_sorted(), "{help}");
}

#[test]
fn a_first_mistake_gets_the_right_hint() {
    let scratch = Scratch::new();
    scratch.write("rho.toml", "[adversary]\nrho = 0.5");
    scratch.write("mine.py", "from channel import main");
    for (mistake, hint) in [
        ("run", "'channel-lab sim [SCENARIO]'"),
        ("Count-Hop", "'channel-hub --spawn --algorithm count-hop'"),
        ("rho.toml", "'channel-lab sim rho.toml'"),
        ("sim orchestra", "give --algorithm orchestra"),
        ("sim --rho 0.5", "rho is set with '--rate'"),
        ("attack --beta=2", "beta is set with '--burst'"),
        ("sim -n 5", "n is set with '--stations'"),
        ("sim rho.toml", "line 2: rho is set with rate, which belongs under [adversary]"),
        ("sim --station-command 'python3 mine.py'", "'channel-hub --station-command CMD'"),
        ("check mine.py", "give --station-command \"python3 mine.py\""),
        ("sim --timeline", "'channel-lab timeline FILE'"),
        ("--algorithm tdma", "as in 'channel-lab sim'"),
        ("sim --station 5", "'--stations'"),
    ] {
        let [_, error] = scratch.shell(&format!("$lab {mistake}"), 2);
        assert!(error.contains(hint) && !error.contains("battery"), "{mistake}: {error}");
    }
}
