//! Wide Dispatch (not in the paper): direct, cap 2, and a delay linear in n for every rate below 1.
//!
//! This is Dispatch with parts that grow with the load. They are so wide that a worker has fewer
//! than two on average, and so a phase has at most 7(n-1) control rounds. The price is messages of
//! up to 2(n-1) control words.

use channel_model::{Fault, Radio};

use crate::dispatch::{self, Parts};

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    dispatch::phases(radio, |station| station, Parts::Wide).await
}
