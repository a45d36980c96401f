//! The one error type, and the one place that makes it from a gRPC status.

use std::error::Error as _;
use std::fmt;
use std::time::Duration;

use prost::Message;
use tonic::{Code, Status};
use tonic_types::pb::{ErrorInfo, RetryInfo};

use crate::pb;

/// The outcome of a call or a conversion.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The failure of a call, of an item of a batch, or of a conversion.
#[derive(Clone, PartialEq)]
pub struct Error(Box<pb::Failure>);

/// The broad cause of an [`Error`]. [`Error::reason`] is narrower.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A fault in a program or a term, which has an [`Error::diagnostic`]. The session is unchanged.
    Program,
    /// A setting, a field of the request or a term to convert is wrong.
    Invalid,
    /// The key is missing or wrong.
    Unauthenticated,
    /// The session does not exist, or has expired.
    NotFound,
    /// A quota or a size limit refuses the call.
    Limit,
    /// No attempt got an answer from a server that takes calls. The request may have taken effect.
    Unavailable,
    /// The timeout has passed. The request may have taken effect.
    Timeout,
    /// Any other cause. [`Error::code`] and [`Error::reason`] tell which.
    Other,
}

/// A place in a program's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    /// A file's name, or that of the request's field, such as `<program>` or `<term 0>`.
    pub file: &'a str,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

impl Error {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        pb::Failure { code: code.into(), message: message.into(), ..Default::default() }.into()
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidArgument, message)
    }

    pub(crate) fn from_status(status: Status) -> Self {
        // Only a failure of the connection has a source. tonic gives those various codes, such as Unknown.
        if let Some(source) = status.source() {
            return Self::new(
                Code::Unavailable,
                format!("the connection to the server has failed: {}", causes(source)),
            );
        }
        let mut error = Self::new(status.code(), status.message());
        for detail in tonic_types::Status::decode(status.details()).unwrap_or_default().details {
            let bytes = detail.value.as_slice();
            match detail.type_url.rsplit('/').next() {
                Some("google.rpc.ErrorInfo") => {
                    if let Some(info) = ErrorInfo::decode(bytes).ok().filter(|info| info.domain == "egglogd") {
                        error.0.reason = info.reason;
                    }
                }
                Some("google.rpc.RetryInfo") => {
                    error.0.retry_delay = RetryInfo::decode(bytes).unwrap_or_default().retry_delay;
                }
                Some("egglogd.v1.Diagnostic") => error.0.diagnostic = Message::decode(bytes).ok(),
                Some("egglogd.v1.Explanation") => error.0.explanation = Message::decode(bytes).ok(),
                _ => {}
            }
        }
        error
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        match self.code() {
            Code::InvalidArgument | Code::FailedPrecondition if self.diagnostic().is_some() => ErrorKind::Program,
            Code::InvalidArgument => ErrorKind::Invalid,
            Code::Unauthenticated => ErrorKind::Unauthenticated,
            Code::NotFound => ErrorKind::NotFound,
            Code::ResourceExhausted => ErrorKind::Limit,
            Code::Unavailable => ErrorKind::Unavailable,
            Code::DeadlineExceeded => ErrorKind::Timeout,
            _ => ErrorKind::Other,
        }
    }

    /// The gRPC code.
    pub fn code(&self) -> Code {
        self.0.code.into()
    }

    /// The server's stable name for the failure, such as `TYPE_ERROR`. It is empty unless the server made the error.
    pub fn reason(&self) -> &str {
        &self.0.reason
    }

    /// What went wrong, without the hint that `Display` adds.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The line, hint and stable code of a fault in a program.
    pub fn diagnostic(&self) -> Option<&pb::Diagnostic> {
        self.0.diagnostic.as_ref()
    }

    /// Where in a program's text the fault is. For a fault in a DAG, the message names the node instead.
    pub fn location(&self) -> Option<Location<'_>> {
        let at = self.diagnostic().filter(|at| at.line > 0)?;
        Some(Location { file: &at.file, line: at.line.unsigned_abs(), column: at.column.unsigned_abs() })
    }

    /// With proofs on, what led to a panic in a rule or to a merge conflict.
    pub fn explanation(&self) -> Option<&pb::Explanation> {
        self.0.explanation.as_ref()
    }

    /// How long to wait, for a refusal that passes with time.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.retry_delay?.try_into().ok().filter(|delay: &Duration| !delay.is_zero())
    }
}

/// Describes an error with its sources, since tonic's own words are often only "transport error".
pub(crate) fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    let mut texts: Vec<_> = std::iter::successors(Some(error), |&e| e.source()).map(ToString::to_string).collect();
    texts.dedup();
    texts.join(": ")
}

impl From<pb::Failure> for Error {
    fn from(failure: pb::Failure) -> Self {
        Self(Box::new(failure))
    }
}

impl From<Error> for pb::Failure {
    fn from(error: Error) -> Self {
        *error.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        self.diagnostic().filter(|at| !at.hint.is_empty()).map_or(Ok(()), |at| write!(f, "\n  {}", at.hint))
    }
}

/// This is what `unwrap` and a failing `main` print, so it leaves out the details, which can be long.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reason() {
            "" => write!(f, "{:?}: {self}", self.code()),
            reason => write!(f, "{reason}: {self}"),
        }
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
