//! Each program prints completion scripts that a shell can use.

use crate::harness::{Folder, Process};

#[test]
fn bash_completes_a_flag_of_each_program() {
    for (program, request, typed, completed) in [
        ("channel-hub", "--completions", "--rej", "--rejoin"),
        ("station", "--completions", "--hu", "--hub"),
        ("channel-lab", "completions", "si", "sim"),
    ] {
        let folder = Folder::new();
        let script = |shell| folder.start(program, &format!("{request} {shell}")).finish();
        let press_tab = format!(
            "COMP_WORDS=({program} {typed}) COMP_CWORD=1
             read -r _ _ _ _ _ _ _ _ function _ < <(complete -p {program})
             $function {program} {typed} {program}
             echo \"${{COMPREPLY[@]}}\""
        );
        folder.write("try.bash", script("bash").expect(0, &[]).stdout + &press_tab);
        let bash = Process::start(&mut folder.command("bash", "try.bash")).finish();
        assert_eq!(bash.stdout.trim(), completed, "{bash:?}");
        assert!(script("zsh").stdout.starts_with(&format!("#compdef {program}")));
        script("csh").expect(2, &["possible values: bash"]);
    }
}
