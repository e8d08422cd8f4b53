//! JSON Lines: the examples in docs/protocol.md, and what a mistake is told.

use channel_model::protocol::Plan;
use channel_wire::json::{decode_line, encode_line};
use channel_wire::{MAX_FRAME_BYTES, ToHub, WireError};

use crate::examples::{answers, from_hub, hello, link_to, plan_of_every_step};

/// The lines of the page's `json` blocks that begin with one of `starts`.
fn examples(starts: &[&str]) -> Vec<String> {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/protocol.md");
    let page = std::fs::read_to_string(page).unwrap();
    let blocks = page.split("```json\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let wanted = |line: &&str| starts.iter().any(|start| line.replace('"', "").starts_with(start));
    blocks.flat_map(str::lines).filter(wanted).map(String::from).collect()
}

const FROM_HUB: &[&str] = &["{type:refused", "{type:welcome", "{type:goodbye", "{type:report"];
const ANSWERS: &[&str] = &["{type:plan", "{type:account"];
const STEPS: &[&str] = &["{step:"];
const HELLO: &[&str] = &["{type:hello"];

fn in_plan(step: &str) -> String {
    format!(r#"{{"type":"plan","steps":[{step}]}}"#)
}

#[test]
fn no_example_escapes_these_tests() {
    assert_eq!(examples(&[""]), examples(&[FROM_HUB, ANSWERS, STEPS, HELLO].concat()));
}

#[test]
fn the_hub_writes_the_examples() {
    let mut bytes = Vec::new();
    for message in from_hub() {
        encode_line(&message, &mut bytes).unwrap();
    }
    assert_eq!(String::from_utf8(bytes).unwrap(), examples(FROM_HUB).join("\n") + "\n");
}

#[test]
fn the_examples_of_steps_mean_what_the_page_says() {
    let plan = decode_line(in_plan(&examples(STEPS).join(",")).as_bytes());
    assert_eq!(plan.unwrap(), plan_of_every_step());
}

#[tokio::test]
async fn the_examples_of_a_greeting_and_of_answers_are_read_with_either_line_ending() {
    for ending in ["\n", "\r\n"] {
        let mut link = link_to(examples(&[HELLO, ANSWERS].concat()).join(ending) + ending).await;
        let greeting = link.receive_greeting().await;
        assert!(matches!(greeting, Ok(read) if read == hello()));
        for answer in answers() {
            assert_eq!(link.receive_answer().await.unwrap(), answer);
        }
        assert!(matches!(link.receive_answer().await, Err(WireError::Closed)));
    }
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let step = |step: &str| in_plan(&format!(r#"{{"step":"wake","round":1}},{step}"#));
    let packet = r#""packet":{"handle":1,"destination":2,"content":"0g"}"#;
    for (line, told) in [
        (
            step(r#"{"step":"wake","rond":2}"#),
            "`rond`, expected `round` or `provisional`, in step 2",
        ),
        (step(r#"{"step":"wake"}"#), r#"missing field `round`, in step 2 of its plan: {"step":"#),
        (step(r#"{"step":"Wake","round":2}"#), "unknown word `Wake`, expected one of `wake`"),
        (
            step(r#"{"step":"transmit","round":2,"provisional":true}"#),
            "unknown field `provisional`",
        ),
        (step(r#"{"step":"wake","round":2.0}"#), "`2.0`, expected a whole number"),
        (step(r#"{"step":"wake","round":-1}"#), "`-1`, expected a whole number"),
        (step(r#"{"step":"listen","slots":{"start":1,"ends":2}}"#), "unknown field `ends`"),
        (step(r#"{"step":"transmit","round":2,"control":[9007199254740992]}"#), "or a string"),
        (step(r#"{"step":"transmit","round":2,"control":["1e3"]}"#), "a control word"),
        (step(&format!(r#"{{"step":"transmit","round":2,{packet}}}"#)), "pairs of hex digits"),
        (r#"{"type":"plan","step":[]}"#.into(), "unknown field `step`, expected one of `steps`"),
        (r#"{"steps":[]}"#.into(), r#"missing field `type`, in the line {"steps":[]}"#),
        ("{'type': 'plan'}".into(), "not one JSON value (key must be a string at column 2)"),
        (r#"{"type":"plan"}{"type":"plan"}"#.into(), "trailing characters"),
        (String::new(), "not one JSON value"),
        (in_plan(&"[".repeat(100_000)), "recursion limit"),
        (format!(r#"{{"type":"{}"}}"#, "é".repeat(100_000)), "unknown word `éé"),
    ] {
        let error = decode_line(line.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(told) && error.chars().count() < 500, "{error}");
    }
}

#[tokio::test]
async fn a_line_may_be_as_long_as_a_frame_and_no_longer() {
    let padded = |length: usize| r#"{"type":"plan"}"#.to_owned() + &" ".repeat(length - 15);
    let lines = [examples(HELLO).concat(), padded(MAX_FRAME_BYTES), padded(MAX_FRAME_BYTES + 1)];
    let mut link = link_to(lines.join("\n")).await;
    link.receive_greeting().await.unwrap();
    assert_eq!(link.receive_answer().await.unwrap(), ToHub::Plan(Plan::default()));
    let error = link.receive_answer().await.unwrap_err().to_string();
    assert!(error.contains("over the limit of 1048576"), "{error}");

    let greeting = link_to(padded(8193)).await.receive_greeting().await;
    assert!(greeting.err().unwrap().to_string().contains("over the limit of 8192"));
}
