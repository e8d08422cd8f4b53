//! When each round of a live run may begin.

use std::fmt;
use std::io;
use std::time::{Duration, Instant};

use channel_run::words::{duration, grouped};
use hdrhistogram::Histogram;
use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tokio::net::unix::pipe::Receiver;

/// The rounds' times, and how well they were kept. The caller supplies the current time.
pub(super) struct RoundClock {
    pub(super) length: Duration,
    /// The time of the next round.
    pub(super) due: Instant,
    /// How long after its time each round began, in microseconds.
    lags: Histogram<u64>,
    pub(super) late_rounds: u64,
    /// The time by which late rounds have moved all later ones.
    stretch: Duration,
}

impl RoundClock {
    /// A clock for rounds of `length`, the first of which began `now`.
    pub(super) fn new(length: Duration, now: Instant) -> RoundClock {
        let lags = Histogram::new(4).expect("four digits are allowed");
        RoundClock { length, due: now + length, lags, late_rounds: 0, stretch: Duration::ZERO }
    }

    /// Notes that the next round begins `now`. If that is more than a round after its time, it is
    /// late, and all later rounds move by as much. Returns how many rounds' time was lost so.
    pub(super) fn begin(&mut self, now: Instant) -> u64 {
        let lag = now.saturating_duration_since(self.due);
        let _ = self.lags.record(lag.as_micros() as u64);
        if lag <= self.length {
            self.due += self.length;
            return 0;
        }
        self.due = now + self.length;
        self.late_rounds += 1;
        let lost_before = self.stretch.as_nanos() / self.length.as_nanos();
        self.stretch += lag;
        (self.stretch.as_nanos() / self.length.as_nanos() - lost_before) as u64
    }
}

impl fmt::Display for RoundClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [most, usual] = [self.lags.max(), self.lags.value_at_quantile(0.99)]
            .map(|microseconds| duration(microseconds as f64 / 1e6));
        let late = grouped(self.late_rounds);
        let all = grouped(self.lags.len() + 1);
        write!(f, "{late} of {all} rounds were late")?;
        if self.late_rounds > 0 {
            let stretch = duration(self.stretch.as_secs_f64());
            write!(f, ", by up to {most}, so time stretched by {stretch}")?;
        }
        write!(f, "; 99% began within {usual} of their time")
    }
}

/// A timer of the kernel's, as tokio's own count in whole milliseconds. The timer is held as a pipe,
/// which is how tokio waits for any file without `unsafe`.
pub(super) struct Timer(Receiver);

impl Timer {
    pub(super) fn new() -> io::Result<Timer> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        Receiver::from_owned_fd_unchecked(timerfd_create(TimerfdClockId::Monotonic, flags)?)
            .map(Timer)
    }

    /// Waits until `time`. Even if that has passed, tokio first looks at all sockets.
    pub(super) async fn until(&self, time: Instant) -> io::Result<()> {
        loop {
            // Zero would switch the timer off.
            let left = time.saturating_duration_since(Instant::now()).max(Duration::from_nanos(1));
            let it_value = Timespec::try_from(left).map_err(io::Error::other)?;
            let once = Itimerspec { it_interval: Timespec::default(), it_value };
            timerfd_settime(&self.0, TimerfdTimerFlags::empty(), &once)?;
            self.0.readable().await?;
            while self.0.try_read(&mut [0; 8]).is_ok() {}
            // The timer may have fired for an earlier wait that was given up.
            if Instant::now() >= time {
                return Ok(());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_round_moves_the_later_ones_and_a_slow_start_does_not() {
        let start = Instant::now();
        let at = |microseconds| start + Duration::from_micros(microseconds);
        let mut clock = RoundClock::new(Duration::from_millis(1), start);
        assert_eq!((clock.begin(at(1900)), clock.due), (0, at(2000)));
        assert!(clock.to_string().starts_with("0 of 2 rounds were late; 99% began within 90"));
        assert_eq!((clock.begin(at(4500)), clock.due), (2, at(5500)));
        assert_eq!((clock.begin(at(7000)), clock.due), (2, at(8000)));
        let said = clock.to_string();
        assert!(said.starts_with("2 of 4 rounds were late, by up to 2.5"), "{said}");
        assert!(said.contains("so time stretched by 4 ms"), "{said}");
    }
}
