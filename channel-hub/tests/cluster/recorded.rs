//! Version 1 of the protocol, byte for byte, against whole runs of release 0.1.0.
//!
//! The files in `version-1` are frozen: never record them again. Each has the hub's command, then
//! the frames, then its exit status. `2>` marks what the station that asked for name 2 said, and
//! `2<` what it was told; bincode is in hex. In `station-*` the stations were the release's own. In
//! `json-count-hop` they were its Python ones, and in the rest a script, for the steps that no
//! algorithm uses.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use channel_wire::json::decode_line;
use channel_wire::v1::{decode, encode};
use channel_wire::{Hello, ToHub, ToStation};

use crate::harness::{Folder, HANG, workspace};

#[derive(Clone)]
struct Frame {
    station: u16,
    from_station: bool,
    bytes: Vec<u8>,
}

#[derive(Clone)]
struct Recording {
    hub_arguments: String,
    frames: Vec<Frame>,
    hub_status: i32,
}

/// The recordings whose file names begin with `prefix`.
fn recordings(prefix: &str) -> Vec<Recording> {
    let folder = workspace().join("channel-hub/tests/cluster/version-1");
    let files = folder.read_dir().unwrap().map(Result::unwrap);
    let files = files.filter(|file| file.file_name().to_str().unwrap().starts_with(prefix));
    let all =
        Vec::from_iter(files.map(|file| parse(&std::fs::read_to_string(file.path()).unwrap())));
    assert!(!all.is_empty(), "no recording begins with {prefix}");
    all
}

fn parse(text: &str) -> Recording {
    let mut lines = text.lines();
    let hub_arguments = lines.next().unwrap().strip_prefix("channel-hub ").unwrap().into();
    let hub_status = lines.next_back().unwrap().strip_prefix("exit ").unwrap().parse().unwrap();
    let frames = lines.map(|line| Frame {
        station: line[..1].parse().unwrap(),
        from_station: &line[1..2] == ">",
        bytes: hex::decode(&line[3..]).unwrap_or_else(|_| format!("{}\n", &line[3..]).into()),
    });
    Recording { hub_arguments, frames: frames.collect(), hub_status }
}

/// The next frame or line, or nothing once the other end has hung up.
fn next_frame(peer: &mut BufReader<TcpStream>) -> Vec<u8> {
    let mut bytes = Vec::new();
    match peer.fill_buf().unwrap_or_default().first() {
        None => {}
        Some(0) => {
            let mut length = [0; 4];
            peer.read_exact(&mut length).unwrap();
            bytes.extend(length);
            peer.take(u32::from_be_bytes(length).into()).read_to_end(&mut bytes).unwrap();
        }
        Some(_) => _ = peer.read_until(b'\n', &mut bytes).unwrap(),
    }
    bytes
}

/// Where a program strayed from its recording.
#[derive(Debug, PartialEq)]
struct Difference {
    frame: usize,
    said: String,
}

/// Says the frames of one side, and compares what comes back with those of the other.
fn play(
    frames: &[Frame],
    as_stations: bool,
    mut connect: impl FnMut(u16) -> TcpStream,
) -> Result<(), Difference> {
    let mut peers = BTreeMap::new();
    let expect = |frame, said: Vec<u8>, recorded: &[u8]| match said == recorded {
        true => Ok(()),
        false => Err(Difference { frame, said: said.escape_ascii().to_string() }),
    };
    for (index, frame) in frames.iter().enumerate() {
        let peer = peers.entry(frame.station).or_insert_with(|| {
            let stream = connect(frame.station);
            stream.set_nodelay(true).and(stream.set_read_timeout(Some(HANG))).unwrap();
            BufReader::new(stream)
        });
        if frame.from_station == as_stations {
            // A hub whose run has failed may hang up before it has heard all.
            let _ = peer.get_mut().write_all(&frame.bytes);
        } else {
            expect(index, next_frame(peer), &frame.bytes)?;
        }
    }
    peers.values_mut().try_for_each(|peer| expect(frames.len(), next_frame(peer), &[]))
}

fn folder() -> Folder {
    let mut folder = Folder::new();
    folder.set("CHANNEL_TOKEN", "sesame").write("late.csv", "round,source,destination\n100,0,1\n");
    folder
}

fn try_hub(recording: &Recording) -> Result<(), Difference> {
    let folder = folder();
    let (hub, address) = folder.hub(&recording.hub_arguments);
    play(&recording.frames, true, |_| TcpStream::connect(&address).unwrap())?;
    hub.finish().expect(recording.hub_status, &[]);
    Ok(())
}

fn try_stations(recording: &Recording) -> Result<(), Difference> {
    let (folder, mut stations) = (folder(), Vec::new());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    play(&recording.frames, false, |name| {
        stations.push((name, folder.station(&address, &format!("--id {name}"))));
        // As the release's hub does, so that the station comes back in version 1.
        let mut first = BufReader::new(listener.accept().unwrap().0);
        assert_eq!(decode::<Hello>(&next_frame(&mut first)[4..]).unwrap().version, 2);
        let (reason, mut bytes) =
            ("it speaks protocol version 2, and the hub speaks 1", Vec::new());
        encode(&ToStation::Refused(reason.into()), &mut bytes).unwrap();
        first.get_mut().write_all(&bytes).unwrap();
        listener.accept().unwrap().0
    })?;
    for (name, station) in stations {
        // No recorded run has a station 7, so that one is refused.
        station.finish().expect(if name == 7 { 2 } else { 0 }, &[]);
    }
    Ok(())
}

#[test]
fn the_hub_says_the_recorded_bytes() {
    for recording in recordings("") {
        assert_eq!(try_hub(&recording), Ok(()), "{}", recording.hub_arguments);
    }
}

#[test]
fn the_station_says_the_recorded_bytes() {
    // The token algorithms of today do the same on the channel with other steps.
    let unchanged = ["backoff", "count-hop", "giving-up", "orchestra"];
    for recording in unchanged.into_iter().flat_map(|name| recordings(&format!("station-{name}"))) {
        assert_eq!(try_stations(&recording), Ok(()), "{}", recording.hub_arguments);
    }
}

#[test]
fn a_changed_byte_is_caught() {
    for (name, from_station) in
        [("bincode-tour", false), ("json-tour", false), ("station-orchestra", true)]
    {
        let mut recording = recordings(name).remove(0);
        let is_tested = |frame: &Frame| frame.from_station == from_station;
        let index = recording.frames[..25].iter().rposition(is_tested).unwrap();
        let bytes = &mut recording.frames[index].bytes;
        let (said, middle) = (bytes.escape_ascii().to_string(), bytes.len() / 2);
        bytes[middle] ^= 1;
        let found = if from_station { try_stations(&recording) } else { try_hub(&recording) };
        assert_eq!(found, Err(Difference { frame: index, said }));
    }
}

/// Decodes a frame of bincode, asserts that it is written again as it was, and describes it.
fn rewrite(Frame { from_station, bytes, .. }: &Frame) -> String {
    let (body, mut again) = (&bytes[4..], Vec::new());
    let described = if body.starts_with(b"CAPC") {
        encode(&decode::<Hello>(body).unwrap(), &mut again).map(|()| "Hello".into())
    } else if *from_station {
        let frame: ToHub = decode(body).unwrap();
        encode(&frame, &mut again).map(|()| format!("{frame:?}"))
    } else {
        let frame: ToStation = decode(body).unwrap();
        encode(&frame, &mut again).map(|()| format!("{frame:?}"))
    };
    assert_eq!(&again, bytes);
    described.unwrap()
}

#[test]
fn each_encoding_has_every_kind_of_frame_step_stop_condition_and_feedback() {
    let in_plans = "Plan(|more: true|Account(|Wake(|Transmit(|Listen(|Adopt(|Declare {|GiveUp(|Label(|\
        until: End|until: Silences(|until: Messages(|until: Flag|until: Arrival|until: Turn(|\
        adopt: Nothing|adopt: Any|adopt: For(|record: Nothing|record: Messages|record: Silences|\
        then: Report|then: Wake";
    let others_in_bincode = "Hello|Refused(|Welcome(|Goodbye|call: News|call: Start|call: Before|\
        call: After|call: End|adopted: true|received: [Packet|feedback: Silence|\
        feedback: Collision|feedback: Message|feedback: Acknowledged";
    let others_in_json = "type:hello|type:refused|type:welcome|type:goodbye|call:news|call:start|\
        call:before|call:after|call:end|adopted:true|received:[{|feedback:silence|\
        feedback:collision|feedback:message|feedback:acknowledged";
    let describe_line: fn(&Frame) -> String = |frame| match decode_line::<1>(&frame.bytes) {
        Ok(answer) => format!("{answer:?}"),
        Err(_) => String::from_utf8_lossy(&frame.bytes).replace('"', ""),
    };
    let encodings =
        [("json-", describe_line, others_in_json), ("bincode-", rewrite, others_in_bincode)];
    for (prefix, describe, others) in encodings {
        let frames = recordings(prefix).into_iter().flat_map(|recording| recording.frames);
        let all = String::from_iter(frames.map(|frame| describe(&frame)));
        for kind in in_plans.split('|').chain(others.split('|')) {
            assert!(all.contains(kind), "{prefix}* has no {kind}");
        }
    }
}
