//! Every key of a scenario or a sweep, declared once. The flags and their help, the sections of a
//! file, printed commands and the table in docs/scenarios.md all follow from this.

use std::collections::BTreeMap;
use std::time::Duration;

use channel_claims::{Claim, Quantity};
use channel_engine::Jam;
use channel_model::{Class, Fraction, MAX_CONTENT_BYTES, MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS};
use channel_replay::{Checksums, Columns, ReplayFile};
use channel_traffic::{Arrivals, Pattern, PatternPart};

use crate::ScenarioError;
use crate::fields::Fields;
use crate::length::{Length, WarmUp};
use crate::value::Setting;
use crate::worst::Search;

/// With the largest burst on top, a packet's place in the ledger still fits in 32 bits.
const MAX_QUEUE_LIMIT: u64 = 2_000_000_000;

/// Which runs have a use for a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// All.
    Run,
    /// Those with a pattern. It says where packets go, and if it is a part, only in the patterns
    /// that read that part.
    Aim(Option<PatternPart>),
    /// Those with a pattern. It says when packets come.
    Pacing,
    /// Replays.
    Replay,
    /// Those with flows.
    Flows,
    /// Replays, and those with flows.
    Scale,
    /// Those with an adversary of the user's own.
    Own,
    /// None: it shapes a sweep, and has no flag.
    Sweep,
}

/// How a key is presented.
pub struct About {
    /// Its table in a file. Empty for the top level.
    pub section: &'static str,
    /// What its value is called in the help. Empty for a switch.
    pub value: &'static str,
    /// What it means.
    pub help: String,
    /// Its value when it is not set, in words.
    pub default: &'static str,
}

/// Makes the enum `Key`, and for each group a struct with a typed field for each of its keys.
macro_rules! keys {
    ($($(#[$doc:meta])* $values:ident {$(
        $key:ident $field:ident: $type:ty = $read:expr, $role:expr,
        [$section:literal, $value:literal, $help:expr, $default:literal];
    )*})*) => {
        /// A key of a file, and the flag of the same name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[allow(missing_docs, reason = "`about` describes each")]
        pub enum Key { $($($key,)*)* }

        impl Key {
            /// All keys, in the order of the help.
            pub const ALL: &[Key] = &[$($(Key::$key,)*)*];

            /// Its name in a file.
            pub fn name(self) -> &'static str {
                match self { $($(Key::$key => stringify!($field),)*)* }
            }

            /// Which runs have a use for it.
            pub fn role(self) -> Role {
                use Role::*;
                match self { $($(Key::$key => $role,)*)* }
            }

            /// How it is presented.
            pub fn about(self) -> About {
                match self { $($(Key::$key => About {
                    section: $section, value: $value, help: $help.into(), default: $default
                },)*)* }
            }

            /// Fails unless `setting` has this key's type.
            pub(crate) fn check(self, setting: &Setting) -> Result<(), ScenarioError> {
                match self { $($(Key::$key => read::<$type>(setting, $read).map(drop),)*)* }
            }
        }

        $($(#[$doc])*
        #[allow(missing_docs, reason = "the fields are the keys of the same names")]
        pub struct $values { $(pub $field: Option<$type>,)* }

        impl $values {
            pub(crate) fn read(set: &BTreeMap<Key, Setting>) -> Result<Self, ScenarioError> {
                Ok($values { $($field: set.get(&Key::$key).map(|it| read(it, $read)).transpose()?,)* })
            }
        })*
    };
}

fn read<T>(
    setting: &Setting,
    reader: fn(&Setting) -> Result<T, ScenarioError>,
) -> Result<T, ScenarioError> {
    reader(setting)
}

keys! {
    /// What is set of a run. `Settings::resolve` takes this apart field by field, so a new key
    /// does not compile until it is put to use there.
    Values {
        Algorithm algorithm: String = Setting::word, Run,
        ["", "NAME", "The algorithm that the stations run", "orchestra"];
        Stations stations: u64 = |it| it.whole(MIN_STATIONS..=MAX_STATIONS), Run,
        ["", "N", "The number of stations, from 3 to 4096", "8, or a replay's endpoints"];
        Cap cap: u64 = |it| it.whole(0..=MAX_STATIONS), Run,
        ["", "K", "The most stations on in one round", "what the algorithm needs, or 3 where it is free"];
        Rounds rounds: Length = |it| it.length(1..=MAX_ROUNDS), Run,
        ["", "COUNT", "Run rounds 0 to COUNT-1, at most 10^12; or for a duration, such as 1h", "20 of the algorithm's cycles, within 100,000 to 10 million; for a replay, until all is delivered"];
        RoundTime round_time: u64 = Setting::nanoseconds, Run,
        ["", "TIME", "The length of a round, such as 250us, 10ms or 2s. With it any number of rounds may be a duration, and results are also in seconds", "none, or 1ms in a replay with times"];
        Seed seed: u64 = |it| it.whole(0..=u64::MAX), Run,
        ["", "NUMBER", "The source of all randomness", "1"];
        Class class: Class = Setting::class, Run,
        ["", "WORDS", "For an algorithm of your own: general, or any of plain, direct, oblivious and best-effort", "general"];
        Claim claim: Vec<Claim> = Setting::claims, Run,
        ["", "CLAIM", "A claim of your own that the run is held to, such as \"delay <= 8*(n+beta) for rho < 1/2\" or \"stable for rho < 1/2\". Repeat it for more", "none"];
        QueueLimit queue_limit: u64 = |it| it.whole(1..=MAX_QUEUE_LIMIT), Run,
        ["", "PACKETS", "Stop with status 3 when more packets are queued", "what fits in about 2 GB"];
        Rate rate: Fraction = Setting::rate, Run,
        ["adversary", "RATE", "The injection rate ρ, above 0 and at most 1, exactly: 0.9, 1 or 2/7", "the algorithm's highest stable rate, or half its limit if there is no highest, or 1/4 if none is claimed"];
        Burst burst: Fraction = Setting::burst, Run,
        ["adversary", "BURST", "The burstiness β, from 1 to 10^7", "1"];
        Pattern pattern: Pattern = |it| it.variant("pattern"), Aim(None),
        ["adversary", "NAME", patterns_help(), "uniform"];
        Source source: u64 = |it| it.whole(0..=MAX_STATIONS - 1), Aim(Some(PatternPart::Source)),
        ["adversary", "STATION", "The source in pair and one-source", "1, or 2 if 1 is the destination"];
        Destination destination: u64 = |it| it.whole(0..=MAX_STATIONS - 1), Aim(Some(PatternPart::Destination)),
        ["adversary", "STATION", "The destination in pair and one-sink", "2, or 1 if 2 is the source"];
        Dwell dwell: Length = |it| it.length(1..=MAX_ROUNDS), Aim(Some(PatternPart::Dwell)),
        ["adversary", "ROUNDS", "How long moving stays with one pair", "n²"];
        Arrivals arrivals: Arrivals = |it| it.variant("kind of arrivals"), Pacing,
        ["adversary", "KIND", "greedy injects all that the bucket allows; poisson draws arrivals, and leaves out those that it does not allow", "greedy"];
        On on: Length = |it| it.length(1..=MAX_ROUNDS), Pacing,
        ["adversary", "ROUNDS", "With off: inject for this many rounds, then pause", "no pauses"];
        Off off: Length = |it| it.length(0..=MAX_ROUNDS), Pacing,
        ["adversary", "ROUNDS", "With on: the length of a pause", "no pauses"];
        Replay replay: ReplayFile = Setting::replay_file, Replay,
        ["adversary", "FILE", "Take the traffic from a table or a capture, instead of a pattern", "none"];
        Flow flow: Vec<Fields> = |it| it.tables(Key::Flow.fields()), Flows,
        ["", "FIELDS", "A flow, instead of a pattern, such as \"source=1-7 destination=0 every=10s\"; also poisson, packets, together and start. Repeat it for more", "none"];
        Load load: Fraction = Setting::rate, Scale,
        ["adversary", "RATE", "Stretch or squeeze a replay's time, or the gaps of flows, to this mean rate, above 0 and at most 1", "their own pace"];
        Gateway gateway: String = Setting::word, Replay,
        ["adversary", "NAME", "The endpoint of a replay that becomes station 0, and so any coordinator", "the first in the file"];
        Columns columns: Columns = |it| it.text.parse().map_err(|why| it.error(why)), Replay,
        ["adversary", "NAMES", "A replayed table's columns in order, with _ for one to ignore, such as source,destination,_,time", "as its header says"];
        Checksums checksums: Checksums = |it| it.variant("convention for checksums"), Replay,
        ["adversary", "KIND", "How a replayed capture's checksums are read: auto, verify, zero, crc32, ti or ignore", "auto"];
        AdversaryCommand adversary_command: String = Setting::command, Own,
        ["adversary", "CMD", "Let this program choose the traffic and any jams, instead of a pattern. Only as a flag", "none"];
        AdversaryTimeout adversary_timeout: Duration = Setting::seconds, Own,
        ["adversary", "SECONDS", "How long that program may take to answer; 0 waits for ever", "10"];
        AdversaryName adversary_name: String = Setting::linked_adversary, Own,
        ["adversary", "NAME", "The same for an adversary in Rust, in a program made with channel_lab::Lab", "none"];
        CollisionDetection collision_detection: bool = Setting::switch, Run,
        ["channel", "", "A collision sounds different from silence", "false"];
        Acknowledgements acknowledgements: bool = Setting::switch, Run,
        ["channel", "", "A sender is told that its packet was delivered or adopted", "false"];
        ContentBytes content_bytes: u64 = |it| it.whole(0..=MAX_CONTENT_BYTES as u64), Run,
        ["channel", "BYTES", "The size of each packet's content, from 0 to 65536", "8"];
        Loss loss: Fraction = Setting::share_of_rounds, Run,
        ["channel", "SHARE", "The share of messages that each listener misses, below 1: 0.1 or 10%", "0"];
        LossBurst loss_burst: () = |it| it.period(Some(Fraction::ONE)).map(drop), Run,
        ["channel", "ROUNDS", "Losses come in spells of this mean length", "independent losses"];
        JamRate jam_rate: Fraction = Setting::share_of_rounds, Run,
        ["channel", "RATE", "The jamming rate λ, below 1: at most λt + b of any t rounds are jammed", "0"];
        JamBurst jam_burst: Fraction = Setting::burst, Run,
        ["channel", "BURST", "The jammer's b, from 1 to 10^7", "1"];
        Jam jam: Jam = |it| it.variant("way of jamming"), Run,
        ["channel", "KIND", "Which rounds are jammed: greedy, random, messages, control, or those that your adversary chooses", "greedy, or adversary if you give one"];
        QueueCapacity queue_capacity: u64 = |it| it.whole(1..=MAX_QUEUE_LIMIT), Run,
        ["channel", "PACKETS", "A station that holds this many loses what is injected into it, and adopts nothing", "no limit"];
        Peek peek: bool = Setting::switch, Run,
        ["channel", "", "A station may look at its queue with its radio off", "false"];
        Fault fault: Vec<Fields> = |it| it.tables(Key::Fault.fields()), Run,
        ["", "FIELDS", "A station's outage, reboot or own loss, such as \"kind=reboot station=3 at=1000 for=50\"; also every, and loss. Repeat it for more", "none"];
    }
    /// What is set of `[radio]`. Its keys stand together, from `Profile` to `ReceiveAckByteUc`.
    RadioValues {
        Profile profile: usize = Setting::profile, Run,
        ["radio", "NAME", "Work out currents and battery lifetimes with this radio's figures: cc2650 or 6tisch. Its flag is --radio, and its key is profile", "none"];
        BatteryMah battery_mah: Fraction = Setting::figure, Run,
        ["radio", "MAH", "What each battery holds", "2200"];
        Mains mains: () = |_| Ok(()), Run,
        ["radio", "STATIONS", "The stations without a battery, such as \"0,5-7\" or none", "0"];
        HeaderBytes header_bytes: u64 = |it| it.whole(0..=MAX_CONTENT_BYTES as u64), Run,
        ["radio", "BYTES", "What a frame has beside content and control words", "23"];
        AsleepUa asleep_ua: Fraction = Setting::figure, Run,
        ["radio", "UA", "The current with the radio off, in µA", "the profile's, or 0"];
        IdleUc idle_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "The charge for a round of listening in which no frame is heard, in µC", "the profile's"];
        TransmitUc transmit_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "The charge for a round of transmitting", "the profile's"];
        TransmitByteUc transmit_byte_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or 0"];
        TransmitAckUc transmit_ack_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "The charge for a round of transmitting and waiting for an acknowledgement", "the profile's, or transmit_uc"];
        TransmitAckByteUc transmit_ack_byte_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or transmit_byte_uc"];
        ReceiveUc receive_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "The charge for a round of receiving", "the profile's"];
        ReceiveByteUc receive_byte_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or 0"];
        ReceiveAckUc receive_ack_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "The charge for a round of receiving and acknowledging", "the profile's, or receive_uc"];
        ReceiveAckByteUc receive_ack_byte_uc: Fraction = Setting::figure, Run,
        ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or receive_byte_uc"];
    }
    /// What is set of a sweep, beside its runs. docs/sweeps.md describes these keys.
    SweepValues {
        Share share: Fraction = Setting::fraction, Sweep, ["adversary", "", "", ""];
        WarmUp warm_up: WarmUp<Length> = Setting::warm_up, Sweep, ["sweep", "", "", ""];
        Bisect bisect: u64 = |it| it.whole(1..=12), Sweep, ["sweep", "", "", ""];
        Worst worst: Search = |it| it.variant("search for the worst"), Sweep, ["sweep", "", "", ""];
        Goal goal: Quantity = |it| it.choice("goal", [Quantity::Delay, Quantity::Queue].into_iter(), Quantity::name), Sweep, ["sweep", "", "", ""];
        Budget budget: Length = |it| it.length(0..=MAX_ROUNDS), Sweep, ["sweep", "", "", ""];
        X x: String = Setting::word, Sweep, ["sweep", "", "", ""];
        Y y: String = Setting::word, Sweep, ["sweep", "", "", ""];
        LogX log_x: bool = Setting::switch, Sweep, ["sweep", "", "", ""];
        LogY log_y: bool = Setting::switch, Sweep, ["sweep", "", "", ""];
    }
}

impl Values {
    /// `round_time` in seconds.
    pub fn round_seconds(&self) -> Option<Fraction> {
        self.round_time.map(|nanoseconds| Fraction::new(nanoseconds, 1_000_000_000u64))
    }
}

impl Key {
    /// The keys of a single run, which are those that have a flag.
    pub fn of_a_run() -> impl Iterator<Item = Key> + Clone {
        Key::ALL.iter().copied().filter(|key| key.role() != Role::Sweep)
    }

    /// Whether it may be given many times, and has all of those entries. Its flags together replace
    /// all of a file's, and a sweep does not vary it.
    pub fn repeats(self) -> bool {
        matches!(self, Key::Flow | Key::Claim | Key::Fault)
    }

    /// The fields of its entries, if it repeats and those are tables.
    pub(crate) fn fields(self) -> &'static [&'static str] {
        match self {
            Key::Flow => {
                &["source", "destination", "every", "poisson", "packets", "together", "start"]
            }
            Key::Fault => &["kind", "station", "at", "for", "every", "loss"],
            _ => &[],
        }
    }

    /// The flag, without its dashes.
    pub fn flag(self) -> String {
        if self == Key::Profile { "radio".into() } else { self.name().replace('_', "-") }
    }
}

fn patterns_help() -> String {
    let list = |watching: bool| {
        let patterns = Pattern::all().filter(|pattern| pattern.watches() == watching);
        let mut names = Vec::from_iter(patterns.map(Pattern::name));
        let last = names.pop().unwrap_or_default();
        format!("{} or {last}", names.join(", "))
    };
    format!("Where packets go: {}; or {}, which watch the channel", list(false), list(true))
}
