//! What the client knows of a method. The generated code implements these traits.

use crate::pb;

/// The request of one of the service's methods.
pub trait Request: prost::Message + Clone + 'static {
    /// What the server answers with.
    type Reply: prost::Message + Default + 'static;

    #[doc(hidden)]
    const PATH: &'static str;

    /// The field by which the server recognizes a repeated request, if there is one.
    #[doc(hidden)]
    fn request_id(&mut self) -> Option<&mut String> {
        None
    }
}

/// A request that has one reply, for [`Client::call`](crate::Client::call).
pub trait Unary: Request {}

/// A request that has a stream of replies, for [`Client::stream`](crate::Client::stream).
pub trait Streaming: Request {}

/// Makes a session that runs this program first.
impl From<&str> for pb::CreateSessionRequest {
    fn from(program: &str) -> Self {
        Self { program: program.into(), ..Default::default() }
    }
}

/// Runs this program.
impl From<&str> for pb::RunRequest {
    fn from(program: &str) -> Self {
        Self { program: program.into(), ..Default::default() }
    }
}

/// Explains these facts.
impl From<&str> for pb::ExplainRequest {
    fn from(facts: &str) -> Self {
        Self { query: facts.into(), ..Default::default() }
    }
}
