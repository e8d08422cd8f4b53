//! Every key of a scenario or a sweep, declared once. The flags and their help, the sections of a
//! file, printed commands and the tables in docs/scenarios.md all follow from this.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Duration;

use channel_claims::{Claim, Quantity};
use channel_engine::Jam;
use channel_model::{
    Class, Delivery, Fraction, MAX_CONTENT_BYTES, MAX_CONTROL_WORDS, MAX_ROUNDS, MAX_STATIONS,
    MIN_STATIONS,
};
use channel_replay::{Checksums, Columns, ReplayFile};
use channel_traffic::{Arrivals, Pattern, PatternPart};

use crate::fields::Fields;
use crate::length::{Length, Period, WarmUp};
use crate::radio::Profile;
use crate::setting::Setting;
use crate::stations::{MostOn, StationRange};
use crate::text::Text;
use crate::worst::Search;
use crate::{Registry, ScenarioError};

/// With the largest burst on top, a packet's place in the ledger still fits in 32 bits.
const MAX_QUEUE_LIMIT: u64 = 2_000_000_000;

/// Which runs have a use for a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Every run.
    Run,
    /// Runs with a pattern, for which the key says where packets go. With a part, only the patterns
    /// that read that part.
    Aim(Option<PatternPart>),
    /// Runs with a pattern, for which the key says when packets come.
    Pacing,
    /// Replays.
    Replay,
    /// Runs with flows.
    Flows,
    /// Replays, and runs with flows.
    Scale,
    /// Runs with an adversary of the user's own.
    Own,
    /// No single run: the key shapes a sweep, and has no flag.
    Sweep,
}

/// How a key is presented.
pub struct About {
    /// The key's table in a file. Empty for the top level.
    pub section: &'static str,
    /// What the key's value is called in the help. Empty for a switch.
    pub value: &'static str,
    /// What the key means.
    pub help: &'static str,
    /// The key's value when it is not set, in words.
    pub default: &'static str,
}

/// Makes the enum `Key`, and `Settings` with a typed field for each key. A row has the key's names,
/// its type, the function that reads its text, its role, and the fields of [`About`].
///
/// Each key also gets a private getter. Until something calls that, the compiler warns that the key
/// has no use.
macro_rules! keys {
    ($(
        $key:ident $field:ident: $type:ty = $read:expr, $role:expr,
        [$section:literal, $value:literal, $help:expr, $default:literal];
    )*) => {
        /// A key of a file, and the flag of the same name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[allow(missing_docs, reason = "`about` describes each")]
        pub enum Key { $($key,)* }

        impl Key {
            /// All keys, in the order of the help.
            pub const ALL: &[Key] = &[$(Key::$key,)*];

            /// The key's name in a file.
            pub fn name(self) -> &'static str {
                match self { $(Key::$key => stringify!($field),)* }
            }

            /// Which runs have a use for the key.
            pub fn role(self) -> Role {
                use Role::*;
                match self { $(Key::$key => $role,)* }
            }

            /// How the key is presented.
            pub fn about(self) -> About {
                match self { $(Key::$key => About {
                    section: $section, value: $value, help: $help, default: $default
                },)* }
            }
        }

        /// What is set of a run, before defaults are filled in: a typed value for each key. Files and
        /// flags are read into this, programs edit it, and [`resolve`](Settings::resolve) makes a
        /// run of it.
        #[derive(Clone, Debug)]
        pub struct Settings {
            $(#[doc = concat!("The key `", stringify!($field), "`.")] pub $field: Setting<$type>,)*
            /// The algorithms and adversaries that the keys may name.
            pub registry: Registry,
            /// The algorithm's parameters, which stations get as text.
            pub(crate) parameters: BTreeMap<String, Text>,
            pub(crate) is_live: bool,
        }

        impl Settings {
            /// Settings that leave every key to its default.
            pub fn new(registry: &Registry) -> Settings {
                Settings {
                    $($field: Setting::new(Key::$key),)*
                    registry: registry.clone(),
                    parameters: BTreeMap::new(),
                    is_live: false,
                }
            }

            /// Sets `key` to what `text` says. This is the one way from text to a value.
            pub(crate) fn read(&mut self, key: Key, text: &Text) -> Result<(), ScenarioError> {
                match key { $(Key::$key => self.$field.read(text, $read),)* }
            }

            /// How `key` was written, if it is set.
            pub(crate) fn text(&self, key: Key) -> Option<&Text> {
                match key { $(Key::$key => self.$field.text(),)* }
            }

            pub(crate) fn clear(&mut self, key: Key) {
                match key { $(Key::$key => self.$field.clear(),)* }
            }

            $(pub(crate) fn $field(&self) -> Option<$type> { self.$field.get() })*
        }
    };
}

keys! {
    Algorithm algorithm: String = Text::word, Run,
    ["", "NAME", "The algorithm that the stations run", "orchestra, or own for a station of your own"];
    Stations stations: u64 = |text| text.whole(MIN_STATIONS..=MAX_STATIONS), Run,
    ["", "N", "The number of stations, from 3 to 4096, or from 2 with delivery heard", "8, or a replay's endpoints"];
    Cap cap: MostOn = Text::most_on, Run,
    ["", "K", "The most stations on in one round, or n for all of them", "what the algorithm needs, or 3 where it is free"];
    Rounds rounds: Length = |text| text.length(1..=MAX_ROUNDS), Run,
    ["", "COUNT", "How many rounds to run, at most 10^12, or a duration such as 1h", "20 of the algorithm's cycles, within 100,000 to 10 million; for a replay, until all is delivered"];
    Drain drain: Length = |text| text.length(0..=MAX_ROUNDS), Run,
    ["", "ROUNDS", "Go on without traffic until nothing waits, for at most this long", "0, or long enough in compare"];
    RoundTime round_time: Duration = Text::round_time, Run,
    ["", "TIME", "The length of a round, such as 250us, 10ms or 2s. It allows durations in place of rounds", "10ms with a radio profile; else none, or 1ms in a replay with times"];
    Seed seed: u64 = |text| text.whole(0..=u64::MAX), Run,
    ["", "NUMBER", "The source of all randomness", "1"];
    Class class: Class = Text::class, Run,
    ["", "WORDS", "For an algorithm of your own: general, or any of plain, direct, oblivious and best-effort", "general"];
    Claim claim: Vec<Claim> = Text::claims, Run,
    ["", "CLAIM", "A claim that the run is held to, such as \"delay <= 8*n\" or \"stable for rho < 1/2\". Repeat it for more", "none"];
    QueueLimit queue_limit: u64 = |text| text.whole(1..=MAX_QUEUE_LIMIT), Run,
    ["", "PACKETS", "Stop with status 3 when more packets are queued", "what fits in about 2 GB"];
    Rate rate: Fraction = Text::rate, Run,
    ["adversary", "RATE", "The rate ρ in packets a round, above 0 and at most 1, exactly: 0.9, 1 or 2/7", "the algorithm's highest stable rate, or half its limit if there is no highest, or 1/4 if none is claimed"];
    Burst burst: Fraction = Text::burst, Run,
    ["adversary", "BURST", "The burst β of packets beyond the rate, from 1 to 10^7", "1"];
    Pattern pattern: Pattern = |text| text.variant("pattern"), Aim(None),
    ["adversary", "NAME", &PATTERNS_HELP, "uniform"];
    Source source: u64 = |text| text.whole(0..=MAX_STATIONS - 1), Aim(Some(PatternPart::Source)),
    ["adversary", "STATION", "The source in pair and one-source", "1, or 2 if 1 is the destination"];
    Destination destination: u64 = |text| text.whole(0..=MAX_STATIONS - 1), Aim(Some(PatternPart::Destination)),
    ["adversary", "STATION", "The destination in pair and one-sink", "2, or 1 if 2 is the source"];
    Dwell dwell: Length = |text| text.length(1..=MAX_ROUNDS), Aim(Some(PatternPart::Dwell)),
    ["adversary", "ROUNDS", "How long moving stays with one pair", "n²"];
    Arrivals arrivals: Arrivals = |text| text.variant("kind of arrivals"), Pacing,
    ["adversary", "KIND", "greedy injects all that the bucket allows; poisson draws arrivals, and leaves out those that it does not allow", "greedy"];
    On on: Length = |text| text.length(1..=MAX_ROUNDS), Pacing,
    ["adversary", "ROUNDS", "With off: inject for this many rounds, then pause", "no pauses"];
    Off off: Length = |text| text.length(0..=MAX_ROUNDS), Pacing,
    ["adversary", "ROUNDS", "With on: the length of a pause", "no pauses"];
    Replay replay: ReplayFile = |text| Ok(text.path().into()), Replay,
    ["adversary", "FILE", "Take the traffic from a table or a capture, instead of a pattern", "none"];
    Flow flow: Vec<Fields> = |text| text.tables(Key::Flow), Flows,
    ["", "FIELDS", "A flow, instead of a pattern, such as \"source=1-7 destination=0 every=10s\"; also name, poisson, packets, together, start, stop, within and share. Repeat it for more", "none"];
    Load load: Fraction = Text::rate, Scale,
    ["adversary", "RATE", "Stretch or squeeze a replay's time, or the gaps of flows, to this mean rate, above 0 and at most 1", "their own pace"];
    Gateway gateway: String = Text::word, Replay,
    ["adversary", "NAME", "The endpoint of a replay that becomes station 0, and so any coordinator", "the first in the file, or with a radio and no mains the busiest"];
    Columns columns: Columns = |text| text.text.parse().map_err(|why| text.error(why)), Replay,
    ["adversary", "NAMES", "A replayed table's columns in order, with _ for one to ignore, such as source,destination,_,time", "as its header says"];
    Checksums checksums: Checksums = |text| text.variant("convention for checksums"), Replay,
    ["adversary", "KIND", "How a replayed capture's checksums are read: auto, verify, zero, crc32, ti or ignore", "auto"];
    AdversaryCommand adversary_command: String = Text::command, Own,
    ["adversary", "CMD", "Let this program choose the traffic and any jams, instead of a pattern. Only as a flag", "none"];
    AdversaryTimeout adversary_timeout: Duration = Text::seconds, Own,
    ["adversary", "SECONDS", "How long your adversary may take to answer; 0 waits for ever", "10"];
    AdversaryName adversary_name: String = Text::word, Own,
    ["adversary", "NAME", "Use this adversary in Rust, from a program made with channel_lab::Lab", "none"];
    Delivery delivery: Delivery = |text| text.variant("rule of delivery"), Run,
    ["channel", "RULE", "When a packet is done: destination, when that hears it; or heard, when it is on the air alone and not jammed", "destination, or heard if the algorithm needs it"];
    CollisionDetection collision_detection: bool = Text::switch, Run,
    ["channel", "", "A collision sounds different from silence", "false"];
    Acknowledgements acknowledgements: bool = Text::switch, Run,
    ["channel", "", "A sender is told that its packet was delivered or adopted", "false"];
    ContentBytes content_bytes: u64 = |text| text.whole(0..=MAX_CONTENT_BYTES as u64), Run,
    ["channel", "BYTES", "The size of each packet's content, from 0 to 65536", "8"];
    ControlWords control_words: u64 = |text| text.whole(0..=MAX_CONTROL_WORDS as u64), Run,
    ["channel", "WORDS", "The most control words in a message, from 0 to 8192", "8, or more if the algorithm needs them"];
    Loss loss: Fraction = Text::share_below_one, Run,
    ["channel", "SHARE", "The share of messages that each listener misses, below 1: 0.1 or 10%", "0"];
    LossBurst loss_burst: Period = Text::period, Run,
    ["channel", "ROUNDS", "Losses come in bursts of this mean length", "independent losses"];
    JamRate jam_rate: Fraction = Text::share_below_one, Run,
    ["channel", "RATE", "The jamming rate λ, below 1: at most λt + b of any t rounds are jammed", "0"];
    JamBurst jam_burst: Fraction = Text::burst, Run,
    ["channel", "BURST", "The jammer's b, from 1 to 10^7", "1"];
    Jam jam: Jam = |text| text.variant("way of jamming"), Run,
    ["channel", "KIND", "Which rounds are jammed: greedy, random, messages, control, bursts, or adversary for those that your adversary or replay has", "adversary if there are such; else greedy, or random in compare, or the worst in check and attack"];
    QueueCapacity queue_capacity: u64 = |text| text.whole(1..=MAX_QUEUE_LIMIT), Run,
    ["channel", "PACKETS", "A station that holds this many loses what is injected into it, and adopts nothing", "no limit"];
    Peek peek: bool = Text::switch, Run,
    ["channel", "", "A station may look at its queue with its radio off", "false"];
    Fault fault: Vec<Fields> = |text| text.tables(Key::Fault), Run,
    ["", "FIELDS", "A station's outage, reboot or own loss, such as \"kind=reboot station=3 at=1000 for=50\"; also every, loss and from. Repeat it for more", "none"];

    Profile profile: &'static Profile = Text::profile, Run,
    ["radio", "NAME", "Work out currents and battery lifetimes with this radio's figures: cc2650 or 6tisch. Its flag is --radio, and its key is profile", "none"];
    BatteryMah battery_mah: Fraction = Text::figure, Run,
    ["radio", "MAH", "What each battery holds", "2200"];
    Mains mains: Vec<StationRange> = Text::station_ranges, Run,
    ["radio", "STATIONS", "The stations without a battery, such as \"0,5-7\" or none", "0"];
    HeaderBytes header_bytes: u64 = |text| text.whole(0..=MAX_CONTENT_BYTES as u64), Run,
    ["radio", "BYTES", "What a frame has beside content and control words", "23"];
    AsleepUa asleep_ua: Fraction = Text::figure, Run,
    ["radio", "UA", "The current with the radio off, in µA", "16"];
    SyncEvery sync_every: Option<Length> = Text::length_or_none, Run,
    ["radio", "TIME", "A battery pays for a keep-alive each time that its station has gone this long without hearing station 0 or being acknowledged by it; or none", "60s"];
    SelfDischarge self_discharge: Fraction = Text::share_below_one, Run,
    ["radio", "SHARE", "The share of a battery's capacity that is lost each year", "1%"];
    IdleUc idle_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "The charge for a round of listening in which no frame is heard, in µC", "the profile's"];
    TransmitUc transmit_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "The charge for a round of transmitting", "the profile's"];
    TransmitByteUc transmit_byte_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or 0"];
    TransmitAckUc transmit_ack_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "The charge for a round of transmitting and waiting for an acknowledgement", "the profile's, or transmit_uc"];
    TransmitAckByteUc transmit_ack_byte_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or transmit_byte_uc"];
    ReceiveUc receive_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "The charge for a round of receiving", "the profile's"];
    ReceiveByteUc receive_byte_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or 0"];
    ReceiveAckUc receive_ack_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "The charge for a round of receiving and acknowledging", "the profile's, or receive_uc"];
    ReceiveAckByteUc receive_ack_byte_uc: Fraction = Text::figure, Run,
    ["radio", "UC", "What each byte of the frame adds to that", "the profile's, or receive_byte_uc"];

    // docs/sweeps.md describes the keys from here on.
    Share share: Fraction = Text::fraction, Sweep, ["adversary", "", "", ""];
    WarmUp warm_up: WarmUp<Length> = Text::warm_up, Sweep, ["sweep", "", "", ""];
    Cycles cycles: u64 = |text| text.whole(1..=MAX_ROUNDS), Sweep, ["sweep", "", "", ""];
    Bisect bisect: u64 = |text| text.whole(1..=12), Sweep, ["sweep", "", "", ""];
    Worst worst: Search = |text| text.variant("search for the worst"), Sweep, ["sweep", "", "", ""];
    Goal goal: Quantity = |text| text.choice("goal", [Quantity::Delay, Quantity::Queue].into_iter(), Quantity::name), Sweep, ["sweep", "", "", ""];
    Budget budget: Length = |text| text.length(0..=MAX_ROUNDS), Sweep, ["sweep", "", "", ""];
    X x: String = Text::word, Sweep, ["sweep", "", "", ""];
    Y y: String = Text::word, Sweep, ["sweep", "", "", ""];
    LogX log_x: bool = Text::switch, Sweep, ["sweep", "", "", ""];
    LogY log_y: bool = Text::switch, Sweep, ["sweep", "", "", ""];
}

impl Key {
    /// The keys of a single run, which are those that have a flag.
    pub fn of_a_run() -> impl Iterator<Item = Key> + Clone {
        Key::ALL.iter().copied().filter(|key| key.role() != Role::Sweep)
    }

    /// The key that sets what the papers call `symbol`.
    pub fn of_symbol(symbol: &str) -> Option<Key> {
        match symbol {
            "n" => Some(Key::Stations),
            "k" => Some(Key::Cap),
            "rho" | "ρ" => Some(Key::Rate),
            "beta" | "β" => Some(Key::Burst),
            "lambda" | "λ" => Some(Key::JamRate),
            _ => None,
        }
    }

    /// Whether the key may be given many times, and has all of those entries. A sweep does not vary it.
    pub fn repeats(self) -> bool {
        matches!(self, Key::Flow | Key::Claim | Key::Fault)
    }

    /// The fields of the key's entries, if it repeats and those are tables.
    pub(crate) fn fields(self) -> &'static [&'static str] {
        match self {
            Key::Flow => &[
                "name",
                "source",
                "destination",
                "every",
                "poisson",
                "packets",
                "together",
                "start",
                "stop",
                "within",
                "share",
            ],
            Key::Fault => &["kind", "station", "at", "for", "every", "loss", "from"],
            _ => &[],
        }
    }

    /// The flag, without its dashes.
    pub fn flag(self) -> String {
        if self == Key::Profile { "radio".into() } else { self.name().replace('_', "-") }
    }
}

static PATTERNS_HELP: LazyLock<String> = LazyLock::new(|| {
    let list = |watching: bool| {
        let patterns = Pattern::all().filter(|pattern| pattern.watches() == watching);
        let mut names = Vec::from_iter(patterns.map(Pattern::name));
        let last = names.pop().unwrap_or_default();
        format!("{} or {last}", names.join(", "))
    };
    format!("Where packets go: {}; or {}, which watch the channel", list(false), list(true))
});
