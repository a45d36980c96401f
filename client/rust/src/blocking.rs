//! The same client for code that is not async.
//!
//! It has a Tokio runtime of its own, whose one thread tends the connection between calls. Threads may share a client.
//! Tokio panics if an async task calls or drops one, so use [`crate::Client`] there.

use std::sync::Arc;
use std::time::Duration;

use tokio::runtime::Runtime;

use crate::{Code, Config, Error, Result, Streaming, Unary, pb};

/// A connection to a server, which its clones share. It retries as [`crate::Client`] does.
#[derive(Clone, Debug)]
pub struct Client {
    inner: crate::Client,
    runtime: Arc<Runtime>,
}

/// A session on the server. It outlives this value, as a [`crate::Session`] does.
#[derive(Clone, Debug)]
pub struct Session {
    inner: crate::Session,
    runtime: Arc<Runtime>,
}

/// The replies of a streaming call. An error is the last item, and dropping this cancels the call.
#[derive(Debug)]
pub struct Replies<T> {
    inner: crate::Replies<T>,
    runtime: Arc<Runtime>,
}

/// Declares methods that wait for their async namesakes. `as` names the type of this module that wraps the result.
macro_rules! blocking {
    ($owner:ident: $(
        $(#[$attribute:meta])* fn $name:ident$(<$r:ident: $bound:ident>)?($($arg:ident: $type:ty),*) -> $result:ty
        $(, as $wrapper:ident)?;
    )*) => {$(
        #[doc = concat!("Waits for [`crate::", stringify!($owner), "::", stringify!($name), "`].")]
        $(#[$attribute])*
        pub fn $name$(<$r: $bound>)?(&self, $($arg: $type),*) -> Result<$result> {
            self.runtime.block_on(self.inner.$name($($arg),*))
                $(.map(|inner| $wrapper { inner, runtime: self.runtime.clone() }))?
        }
    )*};
}

impl Client {
    /// Makes a client. The first call connects.
    pub fn new(config: Config) -> Result<Self> {
        let runtime = (tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build())
            .map_err(|error| Error::new(Code::Internal, format!("the client's thread cannot start: {error}")))?;
        let inner = runtime.block_on(async { crate::Client::new(config) })?;
        Ok(Self { inner, runtime: Arc::new(runtime) })
    }

    /// Returns a client on the same connection that has another [timeout](Config::timeout).
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { inner: self.inner.with_timeout(timeout), runtime: self.runtime.clone() }
    }

    /// Returns the session that has an id, without asking the server whether it exists.
    pub fn session(&self, id: impl Into<String>) -> Session {
        Session { inner: self.inner.session(id), runtime: self.runtime.clone() }
    }

    blocking! { Client:
        fn optimize(request: pb::OptimizeRequest) -> pb::OptimizeResponse;
        fn batch_optimize(request: pb::BatchOptimizeRequest) -> Vec<Result<pb::OptimizeResponse>>;
        fn create_session(request: impl Into<pb::CreateSessionRequest>) -> Session, as Session;
        fn load_snapshot(request: pb::LoadSnapshotRequest) -> Session, as Session;
        fn call<R: Unary>(request: R) -> R::Reply;
        fn stream<R: Streaming>(request: R) -> Replies<R::Reply>, as Replies;
    }
}

impl Session {
    /// The id by which any client of the tenant can use the session.
    pub fn id(&self) -> &str {
        self.inner.id()
    }

    /// The outputs and warnings of the first program, if [`Client::create_session`] made this value.
    pub fn created(&self) -> Option<&pb::CreateSessionResponse> {
        self.inner.created()
    }

    /// Returns the same session with another [timeout](Config::timeout).
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { inner: self.inner.with_timeout(timeout), runtime: self.runtime.clone() }
    }

    blocking! { Session:
        fn run(request: impl Into<pb::RunRequest>) -> pb::RunResponse;
        fn insert(request: pb::InsertRequest) -> pb::InsertResponse;
        fn optimize(request: pb::OptimizeRequest) -> pb::OptimizeResponse;
        fn batch_optimize(request: pb::BatchOptimizeRequest) -> Vec<Result<pb::OptimizeResponse>>;
        fn explain(request: impl Into<pb::ExplainRequest>) -> pb::ExplainResponse;
        fn fork(request: pb::ForkSessionRequest) -> Session, as Session;
        fn export(request: pb::ExportRequest) -> Vec<u8>;
        #[cfg(feature = "egraph-serialize")]
        fn egraph(roots: &[&str]) -> egraph_serialize::EGraph;
        fn save_snapshot() -> Vec<u8>;
        fn delete() -> ();
    }
}

impl<T> Iterator for Replies<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.runtime.block_on(self.inner.message()).transpose()
    }
}
