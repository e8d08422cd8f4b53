//! k-Dispatch (not in the paper): direct, stable for every rate below 1, with a delay of O(n²/k).
//!
//! This is Dispatch with the receivers in groups of k-1. A worker reports one count for each group,
//! and all of a group listen throughout its block of the data. The k-th station on is the sender.

use channel_model::{Fault, Name, Radio};

use crate::dispatch::{self, Parts};

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let members = (radio.cap() - 1) as u16;
    dispatch::phases(radio, move |station| Name(station.0 / members), Parts::Narrow).await
}
