//! Real programs on a live channel, in the namespaces that the hub makes. They need those programs
//! and the right to make namespaces, so `.ci/run` runs them with `--ignored`.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use sha2::{Digest, Sha256};

use crate::harness::{Finished, Folder, Process, eventually, program};
use crate::live::assert_replays;
use crate::python::python_folder;

const FILES: &str = "--json --packets live.csv --trace live.jsonl";

fn live(folder: &Folder, arguments: &str) -> Finished {
    folder.cluster(&format!("--live {arguments}"))
}

/// A line for each frame of a capture, with these of its fields.
fn tshark(folder: &Folder, file: &str, fields: &[&str]) -> Vec<String> {
    let checks = "-o ip.check_checksum:TRUE -o udp.check_checksum:TRUE";
    let arguments =
        format!("-r {file} {checks} -T fields -E separator=, -e {}", fields.join(" -e "));
    let read = Process::start(&mut folder.command("tshark", &arguments)).finish().expect(0, &[]);
    read.stdout.lines().map(String::from).collect()
}

/// Each delivery in a packet list as tshark gives its time and addresses.
fn deliveries(folder: &Folder, file: &str, milliseconds: u64) -> Vec<String> {
    let columns = ["delivered", "source", "destination"].map(|name| folder.column(file, name));
    let row = |index: usize| {
        let [round, from, to] = columns.each_ref().map(|column| column[index].parse::<u64>().ok());
        let time = round? * milliseconds;
        Some(format!(
            "{}.{:03}000000,10.77.0.{},10.77.0.{}",
            time / 1000,
            time % 1000,
            from? + 1,
            to? + 1
        ))
    };
    (0..columns[0].len()).filter_map(row).collect()
}

#[test]
#[ignore = "needs namespaces, ping and tshark"]
fn ping_crosses_and_is_captured_and_replays() {
    let folder = Folder::new();
    let ping = "--exec 1 'ping -c 6 -i 0.3 -s 1000 -w 100 10.77.0.3'";
    let ran = live(&folder, &format!("--algorithm orchestra {ping} --pcap live.pcapng {FILES}"));
    let ran = ran.expect(0, &["6 received"]);
    assert_replays(&folder, &ran);
    let frames = tshark(&folder, "live.pcapng", &["frame.time_epoch", "ip.src", "ip.dst"]);
    assert_eq!(frames, deliveries(&folder, "live.csv", 1));
    let kinds = tshark(&folder, "live.pcapng", &["icmp.type", "icmp.checksum.status", "frame.len"]);
    assert!(
        kinds.iter().all(|kind| kind == "8,1,1028" || kind == "0,1,1028") && kinds.len() >= 12,
        "{kinds:?}"
    );
    assert_eq!(ran.json()["ports"]["broadcast"], 0);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_a_simulated_runs_capture() {
    let folder = Folder::new();
    for bytes in [0, 5, 65_536] {
        let arguments =
            format!("--algorithm rrw --rounds 90 --round-time 70ms --content-bytes {bytes}");
        folder.sim(&format!("{arguments} --pcap run.pcapng --packets run.csv")).expect(0, &[]);
        let frames = tshark(&folder, "run.pcapng", &["frame.time_epoch", "ip.src", "ip.dst"]);
        assert_eq!(frames, deliveries(&folder, "run.csv", 70));
        assert!(frames.last().unwrap().starts_with('6'));
        let sound = tshark(
            &folder,
            "run.pcapng",
            &["ip.checksum.status", "udp.checksum.status", "udp.length"],
        );
        assert!(
            sound.iter().all(|frame| *frame == format!("1,1,{}", bytes.min(65_507) + 8)),
            "{sound:?}"
        );
        let [id, injected, delivered] = ["id", "injected", "delivered"]
            .map(|column| folder.column("run.csv", column).remove(0));
        let comment = format!("id={id} injected={injected} delivered={delivered} hops=1");
        assert_eq!(tshark(&folder, "run.pcapng", &["frame.comment"])[0], comment);
    }
}

#[test]
#[ignore = "needs namespaces and python3"]
fn a_file_crosses_a_lossy_channel_over_tcp() {
    let folder = Folder::new();
    let content =
        Vec::from_iter((0..10_000u32).flat_map(|number| Sha256::digest(number.to_be_bytes())));
    let fetch = "import hashlib, urllib.request as web\n\
        direct = web.build_opener(web.ProxyHandler({}))\n\
        print(hashlib.sha256(direct.open('http://10.77.0.3/file').read()).hexdigest())";
    folder.write("file", &content).write("fetch.py", fetch);
    let commands = "--exec 2 'python3 -m http.server 80' --exec 1 'python3 fetch.py'";
    let ran = live(&folder, &format!("--algorithm beacon --loss 0.05 {commands} {FILES}"));
    let ran = ran.expect(0, &[&hex::encode(Sha256::digest(&content)), "[station 2] 10.77.0.2"]);
    assert!(ran.json()["missed"].as_u64() > Some(0) && ran.json()["max_hops"] == 2);
    assert_replays(&folder, &ran);
}

#[test]
#[ignore = "needs namespaces, ping, tcpdump and tshark"]
fn host_names_resolve_and_tcpdump_captures_at_a_station() {
    let folder = Folder::new();
    let hosts = fs::read("/etc/hosts").unwrap();
    let script = "tcpdump -n -c 2 -w seen.pcap -i channel0 icmp & sniffer=$!\n\
        ping -i 0.2 station-2 >/dev/null &\n\
        wait $sniffer && echo \"$(id -u) $(getent hosts \"$(hostname)\")\" | tr -s ' ' >&2";
    folder.write("script", script);
    let ran = live(&folder, "--algorithm dispatch --rounds 60s --exec 1 'sh script'");
    ran.expect(0, &["0 10.77.0.2 station-1", "2 packets captured"]);
    let seen = tshark(&folder, "seen.pcap", &["ip.src", "ip.dst"]);
    assert!(seen.len() == 2 && seen.contains(&"10.77.0.2,10.77.0.3".into()), "{seen:?}");
    assert_eq!(fs::read("/etc/hosts").unwrap(), hosts);
}

#[test]
#[ignore = "needs namespaces and iperf3"]
fn a_client_finds_the_server_that_was_started_before_it() {
    let commands = "--exec 2 'iperf3 -s' --exec 1 'iperf3 -c 10.77.0.3 -t 1'";
    let ran = live(&Folder::new(), &format!("--algorithm beacon --loss 0.05 {commands}"));
    assert!(ran.expect(0, &[]).stdout.contains("iperf Done"));
}

#[test]
#[ignore = "needs namespaces and python3"]
fn a_client_waits_for_the_port_of_a_server_that_sleeps_first() {
    let server = "import socket, sys, time\n\
        time.sleep(0.5)\n\
        server = socket.socket(type=getattr(socket, sys.argv[1]))\n\
        open(sys.argv[1], 'w').close()\n\
        server.bind(('', 8000))\n\
        if server.type == socket.SOCK_STREAM: server.listen()\n\
        time.sleep(999)";
    let folder = Folder::new();
    folder.write("server.py", server);
    for kind in ["SOCK_STREAM", "SOCK_DGRAM"] {
        let server = format!("--timeout 100 --exec 2:8000 'python3 server.py {kind}'");
        live(&folder, &format!("{server} --exec 1 'test -e {kind}'")).expect(0, &[]);
    }
}

#[test]
#[ignore = "needs namespaces"]
fn a_server_that_never_listens_ends_the_run_before_its_client() {
    let folder = Folder::new();
    live(&folder, "--exec 2:80 'exit 5' --exec 1 'touch ran'")
        .expect(4, &["error: the command at station 2 failed before it listened on port 80"]);
    live(&folder, "--timeout 3 --exec 2:80 'sleep 999' --exec 1 'touch ran'")
        .expect(4, &["did not listen on port 80 within the --timeout of 3 s: sleep 999"]);
    assert!(!folder.path("ran").exists());
}

#[test]
#[ignore = "needs namespaces, libcoap3-bin and python3"]
fn a_coap_request_crosses_python_stations_under_load() {
    let folder = python_folder();
    let stations = "--station-command 'python3 -m count_hop' --algorithm count-hop --stations 4";
    let client = "coap-client-notls -m put -e 21.5 $URL && coap-client-notls -m get -o got $URL";
    let commands = format!(
        "--exec 0 'coap-server-notls -A 10.77.0.1' --exec 3 'URL=coap://10.77.0.1/example_data; {client}'"
    );
    let ran = live(&folder, &format!("{stations} --pattern uniform --rate 0.2 {commands} {FILES}"));
    let ran = ran.expect(0, &["--station-command 'python3 -m count_hop'"]);
    assert_eq!(folder.read("got").trim(), "21.5");
    assert_replays(&folder, &ran);
}

#[test]
#[ignore = "needs namespaces, ping and iproute2"]
fn a_station_has_its_device_and_no_other_way_out() {
    let look =
        "ip -o -4 address >addresses; ip route >routes; ls /sys/class/net >devices; env >variables";
    let strays = "ping -c 1 -W 0.1 -b 10.77.0.255; ping -c 2 -i 0.01 -W 0.1 10.77.0.99";
    let mut folder = Folder::new();
    let arguments =
        format!("--json --exec 5 '{look}; {strays}; ping -c 1 10.77.0.1 && ping -c 1 127.0.0.1'");
    let ran = live(folder.set("CHANNEL_TOKEN", "sesame"), &arguments).expect(0, &[]);
    assert!(folder.read("addresses").contains("channel0    inet 10.77.0.6/24"));
    let routes = folder.read("routes");
    assert!(
        routes.starts_with("10.77.0.0/24 dev channel0") && routes.lines().count() == 1,
        "{routes}"
    );
    assert!(!folder.read("devices").contains("eth"));
    assert!(
        folder.read("variables").contains("CHANNEL_STATION=5")
            && !folder.read("variables").contains("sesame")
    );
    let counts =
        ["injected", "broadcast", "no_station"].map(|field| ran.json()["ports"][field].clone());
    assert_eq!(counts, [2, 1, 2]);
}

#[test]
#[ignore = "needs namespaces"]
fn a_failed_command_is_reported() {
    let folder = Folder::new();
    let ran = live(&folder, "--exec 2 'echo first; exit 5' --exec 1 'echo last; exit 7'").expect(
        4,
        &[
            "[station 2] first",
            "warning: the command at station 2 failed with status 5",
            "error: the command at station 1 failed with status 7: echo last; exit 7",
        ],
    );
    assert!(ran.stdout.starts_with("last\norchestra"), "{}", ran.stdout);
    live(&folder, "--exec 1 no-such-program").expect(4, &["not found", "status 127"]);
    live(&folder, "--rounds 50 --exec 1 'sleep 999'").expect(0, &["the rounds ran out before"]);
    live(&folder, "--rounds 2 --exec 2 'sleep 999' --exec 1 true")
        .expect(4, &["the run ended before the command at station 1 began"]);
}

/// The processes that work in `folder`, with their command lines.
fn processes_in(folder: &Folder) -> Vec<(Pid, String)> {
    let all = fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| {
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let line = fs::read_to_string(entry.path().join("cmdline")).ok()?.replace('\0', " ");
        (fs::read_link(entry.path().join("cwd")).ok()? == folder.path("")).then_some((pid, line))
    });
    all.collect()
}

#[test]
#[ignore = "needs namespaces"]
fn nothing_is_left_however_it_ends() {
    let stubborn = "trap \"\" TERM INT HUP; setsid sleep 999 </dev/null >/dev/null 2>&1 &";
    let commands = format!(
        "--exec 2 '{stubborn}' --exec 1 '{stubborn} touch up; until [ -e go ]; do sleep 0.01; done'"
    );
    for (victim, signal, status, phrase) in [
        ("", Signal::KILL, Some(0), ""),
        ("channel-hub", Signal::TERM, Some(130), "interrupted"),
        ("channel-hub", Signal::KILL, None, ""),
        ("--id 1 ", Signal::KILL, Some(3), "station 1's port was lost"),
        ("--id 2 ", Signal::TERM, Some(3), "station 2's port was lost"),
    ] {
        let folder = Folder::new();
        let hub = folder.start("channel-hub", &format!("--live {commands}"));
        eventually("the commands run", || folder.path("up").exists());
        let sleepers =
            || processes_in(&folder).iter().filter(|process| process.1 == "sleep 999 ").count();
        eventually("both have left their parents", || sleepers() == 2);
        let is_port = |line: &str| line.contains("--internal-isolate") && line.ends_with(victim);
        match victim {
            "" => drop(folder.write("go", "")),
            "channel-hub" => hub.signal(signal),
            _ => kill_process(
                processes_in(&folder).iter().find(|process| is_port(&process.1)).unwrap().0,
                signal,
            )
            .unwrap(),
        }
        let ended = hub.finish();
        assert!(ended.status == status && ended.stderr.contains(phrase), "{victim}: {ended:#?}");
        eventually("all are gone", || processes_in(&folder).is_empty());
    }
}

#[test]
#[ignore = "needs namespaces"]
fn where_they_are_forbidden_the_cause_and_the_way_out_are_named() {
    // Each ban is made in a namespace of the test's own, and holds only there.
    for (ban, cause) in [
        ("echo 0 >/proc/sys/user/max_user_namespaces", "cannot make a network namespace"),
        ("mount -t tmpfs none /dev/net", "cannot make a TUN device"),
    ] {
        let folder = Folder::new();
        let hub = program("channel-hub");
        let script = format!("{ban} && exec {} --live --exec 1 \"touch ran\"", hub.display());
        let ran = Process::start(&mut folder.command("unshare", &format!("-Urm sh -c '{script}'")));
        ran.finish().expect(3, &[cause, "docker compose -f compose.live.yaml up"]);
        assert!(!folder.path("ran").exists());
    }
}

#[test]
#[ignore = "needs namespaces and script"]
fn a_terminal_gets_a_shell_and_a_status_line_and_is_given_back() {
    let mut folder = Folder::new();
    let hub = format!("{} --live --exec 1 \"bash --norc\"", program("channel-hub").display());
    let arguments =
        format!("-qefc '{hub} && touch over && read -r line && echo \"got $line\"' screen");
    let mut script =
        folder.set("TERM", "xterm").set("SHELL", "/bin/sh").command("script", &arguments);
    let (typed, mut keys) = std::io::pipe().unwrap();
    let script = Process::start(script.stdin(Stdio::from(typed)));
    let shows =
        |text| fs::read_to_string(folder.path("screen")).is_ok_and(|screen| screen.contains(text));
    eventually("the status is drawn", || shows("| queue 0 | mean delay none yet | energy"));
    keys.write_all(b"echo at-$HOSTNAME; exit\n").unwrap();
    eventually("the run is over", || folder.path("over").exists());
    keys.write_all(b"this\n").unwrap();
    let screen = script.finish().expect(0, &[]).stdout;
    let (during, after) = screen.rsplit_once("\x1b[r").unwrap();
    assert!(during.contains("at-station-1") && !during.contains("no job control"), "{screen}");
    assert!(after.contains("verdict  OK") && after.contains("got this"), "{screen}");
}
