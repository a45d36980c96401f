//! The replies of a streaming call.

use crate::Result;
use crate::retry::Deadline;

/// The replies of a streaming call, which the call's timeout also bounds. Dropping this cancels the call.
#[derive(Debug)]
pub struct Replies<T> {
    /// The client has read this one already, to see whether to try again.
    pub(crate) first: Option<T>,
    /// Gone once the call has ended.
    pub(crate) rest: Option<tonic::Streaming<T>>,
    pub(crate) deadline: Deadline,
}

impl<T> Replies<T> {
    /// Returns the next reply, or `None` once the call has ended. An error also ends it.
    pub async fn message(&mut self) -> Result<Option<T>> {
        let (None, Some(rest)) = (&self.first, &mut self.rest) else {
            return Ok(self.first.take());
        };
        let next = self.deadline.bound(rest.message()).await;
        if !matches!(next, Ok(Some(_))) {
            self.rest = None;
        }
        next
    }
}
