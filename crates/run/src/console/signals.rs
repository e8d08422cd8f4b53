//! The signals that end a program, and how it puts them off until its files are whole.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, Once, PoisonError};

use channel_engine::{FailureKind, Problem};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

use super::Status;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// How many [`Deferral`]s there are.
static DEFERRALS: Mutex<usize> = Mutex::new(0);
/// Whether there is no deferral, in a form that a signal handler can read.
static EXITS_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));

/// The signals that end a run: SIGINT, SIGTERM, and SIGHUP unless that was ignored when the program
/// began, as under `nohup`. Without `/proc` there is no safe way to tell, and SIGHUP is left alone.
fn ending_signals() -> &'static [i32] {
    static HEEDS_HANGUP: LazyLock<bool> = LazyLock::new(|| {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let ignored = ignored.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
        ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) == 0)
    });
    if *HEEDS_HANGUP { &[SIGINT, SIGTERM, SIGHUP] } else { &[SIGINT, SIGTERM] }
}

/// Makes the signals that end a run exit with [`Status::Interrupted`], also in a container's first
/// process, which would ignore them. A second Ctrl-C exits even while signals are put off.
pub fn heed_signals() {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        let status = Status::Interrupted as i32;
        let register = |&signal| {
            flag::register_conditional_shutdown(signal, status, EXITS_AT_ONCE.clone())?;
            flag::register(signal, INTERRUPTED.clone()).map(drop)
        };
        let registered = flag::register_conditional_shutdown(SIGINT, status, INTERRUPTED.clone())
            .and_then(|_| ending_signals().iter().try_for_each(register));
        if let Err(error) = registered {
            tracing::warn!(%error, "a signal will end the program before its files are whole");
        }
    });
}

/// Keeps the signals that end a run from ending the program. If one has come, the program exits when the
/// last deferral is dropped.
#[must_use]
pub struct Deferral(());

/// Puts off the signals that end a run until the result is dropped.
pub fn defer_signals() -> Deferral {
    heed_signals();
    let mut deferrals = DEFERRALS.lock().unwrap_or_else(PoisonError::into_inner);
    *deferrals += 1;
    EXITS_AT_ONCE.store(false, Ordering::SeqCst);
    Deferral(())
}

impl Drop for Deferral {
    fn drop(&mut self) {
        let mut deferrals = DEFERRALS.lock().unwrap_or_else(PoisonError::into_inner);
        *deferrals -= 1;
        if *deferrals == 0 {
            EXITS_AT_ONCE.store(true, Ordering::SeqCst);
            if INTERRUPTED.load(Ordering::SeqCst) {
                std::process::exit(Status::Interrupted as i32);
            }
        }
    }
}

/// From here on the signals that end a run only make [`check_signals`] fail.
pub fn catch_signals() {
    std::mem::forget(defer_signals());
    // A file that outgrows `ulimit -f` is then an error like a full disk, and not the end.
    let _ = flag::register(SIGXFSZ, Arc::default());
}

/// Fails once a signal has come.
pub fn check_signals() -> Result<(), Problem> {
    if INTERRUPTED.load(Ordering::Relaxed) {
        return Err(FailureKind::Interrupted.problem([], "interrupted by a signal"));
    }
    Ok(())
}

/// Has SIGTERM sent to this process when `parent`, which started it, ends in any way.
pub(super) fn end_with_parent(parent: i32) {
    use rustix::process::{Pid, getppid};
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::TERM));
    // The parent may have ended before the signal was asked for.
    if getppid() != Pid::from_raw(parent) {
        std::process::exit(Status::Interrupted as i32);
    }
}
