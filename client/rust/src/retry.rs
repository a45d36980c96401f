//! Which failures are tried again, and when.

use std::time::Duration;

use tokio::time::Instant;
use tonic::{Code, Status};

use crate::{Error, Request, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// The longest pause that the server may ask for.
const PATIENCE: Duration = Duration::from_secs(60);
/// Clocks and gRPC's header overflow on a timeout such as `Duration::MAX`.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(10 * 365 * 24 * 3600);

/// When a call must have ended, if it has a timeout.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.map(|timeout| Instant::now() + timeout.min(LONGEST_TIMEOUT)))
    }

    pub(crate) fn left(self) -> Option<Duration> {
        self.0.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Waits for a step of a call, but no longer than the deadline.
    pub(crate) async fn bound<T>(self, step: impl Future<Output = Result<T, Status>>) -> Result<T> {
        let late = || Error::new(Code::DeadlineExceeded, "the server has not answered within the timeout");
        let outcome = match self.0 {
            Some(deadline) => tokio::time::timeout_at(deadline, step).await.map_err(|_| late())?,
            None => step.await,
        };
        // tonic and the server have timers of their own, for a time that is rounded down to the millisecond. What
        // those report looks like a broken connection.
        outcome.map_err(Error::from_status).map_err(|error| {
            let passed = self.left().is_some_and(|left| left <= Duration::from_millis(1));
            if passed && error.reason().is_empty() { late() } else { error }
        })
    }
}

/// The attempts of one request.
pub(crate) struct Attempts {
    left: u32,
    step: Duration,
    deadline: Deadline,
}

impl Attempts {
    pub(crate) fn new(attempts: u32, deadline: Deadline) -> Self {
        Self { left: attempts, step: FIRST_PAUSE, deadline }
    }

    /// Waits until the next attempt is due, or returns the last one's error if there is to be none.
    pub(crate) async fn pause(&mut self, error: Error) -> Result<()> {
        self.left -= 1;
        let asked = error.retry_after().unwrap_or_default();
        let passes = error.code() == Code::Unavailable || !asked.is_zero() || error.reason() == "SESSION_CONFLICT";
        if self.left == 0 || !passes || asked > PATIENCE {
            return Err(error);
        }
        // The random part keeps clients that failed together from returning together.
        let half = self.step / 2;
        let pause = half.max(asked) + half * u32::from(random()? as u8) / 256;
        if self.deadline.left().is_some_and(|left| left < pause) {
            return Err(error);
        }
        tokio::time::sleep(pause).await;
        self.step = LONGEST_PAUSE.min(2 * self.step);
        Ok(())
    }
}

/// Gives a request that changes a session the id that makes it safe to repeat, unless it has one.
pub(crate) fn identified<R: Request>(mut request: R) -> Result<R> {
    if let Some(id) = request.request_id().filter(|id| id.is_empty()) {
        *id = format!("{:032x}", random()?);
    }
    Ok(request)
}

fn random() -> Result<u128> {
    let mut bytes = [0; 16];
    getrandom::getrandom(&mut bytes)
        .map_err(|error| Error::new(Code::Internal, format!("the system gives no random numbers: {error}")))?;
    Ok(u128::from_ne_bytes(bytes))
}
