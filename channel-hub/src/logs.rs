//! Shows what a spawned station prints on the hub's stderr, each line with the station's name.

use std::io;
use std::process::Command;

use channel_model::Name;
use channel_run::console;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::net::unix::pipe::Receiver;

/// A longer line is shown in pieces.
const LINE_BYTES: u64 = 16 * 1024;

/// Takes the stdout and stderr of `command`, in one pipe so that they keep their order. The future
/// shows the lines until the pipe closes.
pub(crate) fn show(
    name: Name,
    command: &mut Command,
) -> io::Result<impl Future<Output = ()> + use<>> {
    let (reader, writer) = io::pipe()?;
    // Python holds back what it prints to a pipe, and loses that if it is killed.
    command.env("PYTHONUNBUFFERED", "1").stdout(writer.try_clone()?).stderr(writer);
    let mut pipe = BufReader::new(Receiver::from_owned_fd(reader.into())?);
    let mut line = Vec::new();
    Ok(async move {
        while let Ok(1..) = (&mut pipe).take(LINE_BYTES).read_until(b'\n', &mut line).await {
            let text = String::from_utf8_lossy(&line).replace('\t', "    ");
            console::say(format!("[station {name}] {}", text.trim_end_matches(['\n', '\r'])));
            line.clear();
            // The run shares this thread, and a station that prints without end must not hold it.
            tokio::task::yield_now().await;
        }
    })
}
