//! The longest messages that `control_words` allows overflow no frame and no line.

use std::thread;

use channel_model::protocol::{Account, Call, Plan, Step};
use channel_model::{Listen, MAX_CONTROL_WORDS, Name, Record, Round, Slots};
use channel_wire::{Hello, Link, ToHub, ToStation};
use serde_json::{Value, json};
use tokio::net::TcpStream;

use crate::harness::Folder;
use crate::json::Peer;
use crate::python::python_folder;
use crate::same_bytes::{FILES, assert_as_simulated};

/// So many of the longest messages take three frames of bincode, and eight lines of JSON.
const MESSAGES: u64 = 40;
/// The message that takes most bytes in either encoding.
static LONGEST: [u64; MAX_CONTROL_WORDS] = [u64::MAX; MAX_CONTROL_WORDS];
const SCENARIO: &str = "--class general --stations 3 --rounds 50 --control-words 8192 \
                        --flow 'source=1 destination=2 start=99'";

/// Plays station `name` in JSON, with a chunk of its first plan for each of `steps`. Returns the
/// control words that it heard.
fn in_json(address: &str, name: u16, steps: Vec<Value>) -> Vec<Value> {
    let mut peer = Peer::new(address);
    let welcome =
        peer.say(&json!({"type": "hello", "version": 2, "name": name}).to_string()).hear();
    assert_eq!(welcome.parse::<Value>().unwrap()["control_words"], MAX_CONTROL_WORDS);
    peer.hear();
    for step in steps {
        peer.say(&json!({"type": "plan", "steps": [step], "more": true}).to_string());
    }
    peer.say(r#"{"type":"plan"}"#);
    let mut heard = Vec::new();
    loop {
        let report: Value = peer.hear().parse().unwrap();
        heard.extend(report["heard"].as_array().unwrap().iter().map(|one| one["control"].clone()));
        if report["call"] == "end" {
            let none = json!({"count": 0, "digest": 0});
            peer.say(&json!({"type": "account", "received": none, "held": none}).to_string());
            return heard;
        }
    }
}

/// Plays station 2 in bincode, which only listens. Returns how many of the longest messages it heard.
async fn in_bincode(address: &str) -> usize {
    let mut link = Link::new(TcpStream::connect(address).await.unwrap()).unwrap();
    link.send(&Hello::new(Some(Name(2)), None)).await.unwrap();
    let mut count = 0;
    loop {
        let ToStation::Report(report) = link.receive().await.unwrap() else { continue };
        let messages = report.heard.iter().filter_map(|heard| heard.message());
        count += messages.filter(|message| message.control[..] == LONGEST).count();
        if let Call::Start(_) = report.call {
            let listen = Listen::on(Slots::every(Round(0), 1)).record(Record::Messages);
            let plan = Plan { steps: vec![Step::Listen(listen, None)], ..Plan::default() };
            link.send(&ToHub::Plan(plan)).await.unwrap();
        } else if let Call::End(_) = report.call {
            link.send(&ToHub::Account(Account::default())).await.unwrap();
            return count;
        }
    }
}

#[test]
fn the_longest_messages_reach_listeners_in_both_encodings_and_pass_the_audit() {
    for content_bytes in [0, 65_536] {
        let folder = Folder::new();
        let (hub, address) = folder.hub(&format!(
            "--algorithm own {SCENARIO} --content-bytes {content_bytes} --rejoin 9 --trace trace"
        ));
        let words = json!(Vec::from_iter(LONGEST.iter().map(u64::to_string)));
        let transmit = |round| json!({"step": "transmit", "round": round, "control": words});
        let listen = json!({"step": "listen", "slots": {"start": 0}, "record": "messages"});
        thread::scope(|scope| {
            scope.spawn(|| in_json(&address, 0, (0..MESSAGES).map(transmit).collect()));
            let listener = scope.spawn(|| in_json(&address, 1, vec![listen]));
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            assert_eq!(runtime.unwrap().block_on(in_bincode(&address)), MESSAGES as usize);
            assert!(listener.join().unwrap() == vec![words.clone(); MESSAGES as usize]);
        });
        assert_eq!(hub.finish().expect(0, &[]).json()["max_control_bits"], 64 * MAX_CONTROL_WORDS);

        let audit = || folder.start("channel-lab", "audit trace").finish();
        audit().expect(0, &[]);
        let lowered = folder.read("trace").replace("_words\":8192", "_words\":8191");
        folder.write("trace", lowered);
        audit().expect(1, &["too many control words"]);
    }
}

#[test]
#[ignore = "needs python3"]
fn the_python_client_sends_and_hears_the_longest_messages() {
    let run = python_folder().cluster(&format!(
        "--station-command 'python3 -m culprits' --algorithm orator {SCENARIO} --json"
    ));
    assert_eq!(run.expect(0, &[]).json()["max_control_bits"], 64 * MAX_CONTROL_WORDS);
}

#[test]
fn wide_dispatch_with_packets_between_all_pairs() {
    let folder = Folder::new();
    let arguments = "--algorithm wide-dispatch --stations 60 --rounds 4500 \
                     --flow 'source=0-59 destination=all'";
    let cluster = folder.cluster(&format!("{arguments} --json {FILES}"));
    assert_as_simulated(&folder, cluster, arguments);
}
