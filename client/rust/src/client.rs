//! The async client.

use std::time::Duration;

use http::uri::PathAndQuery;
use tokio_stream::Stream;
use tonic::client::Grpc;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;
use tonic::{Code, Status};
use tonic_prost::ProstCodec;

use crate::retry::{Attempts, Deadline, identified};
use crate::{Config, Error, Replies, Request, Result, Session, Streaming, Unary, batch, pb};

/// The server's largest reply. tonic's own limit is 4 MiB.
const LARGEST_REPLY: usize = 256 << 20;
const SNAPSHOT_PART: usize = 1 << 20;

/// A connection to a server. Its clones share the connection, and dropping a call's future cancels the call.
///
/// # Retries
///
/// A request is sent again if the server cannot be reached, if another replica has changed the session first, or if
/// the server refuses it and says how long to wait. The first pause is about 0.1 s, and each later one is about twice
/// as long, up to 5 s. If the server asks for a longer pause, the client waits that long. If a pause would outlast
/// the timeout, or last over a minute, the call fails at once.
///
/// A request that changes a session takes effect only once, because the client gives it a random `request_id` if you
/// have set none.
#[derive(Clone, Debug)]
pub struct Client {
    channel: Channel,
    headers: MetadataMap,
    timeout: Option<Duration>,
    pub(crate) attempts: u32,
}

impl Client {
    /// Makes a client on the current Tokio runtime. The first call connects.
    pub fn new(config: Config) -> Result<Self> {
        if config.attempts == 0 {
            return Err(Error::invalid("the number of attempts must be at least 1"));
        }
        if tokio::runtime::Handle::try_current().is_err() {
            return Err(Error::invalid("egglogd::Client needs a Tokio runtime; without one, use blocking::Client"));
        }
        let (channel, headers) = (config.endpoint()?.connect_lazy(), config.headers()?);
        Ok(Self { channel, headers, timeout: config.timeout, attempts: config.attempts })
    }

    /// Returns a client on the same connection that has another [timeout](Config::timeout).
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self.clone() }
    }

    /// Finds the best terms of the roots, under the rules of the request's `program` or session.
    pub async fn optimize(&self, request: pb::OptimizeRequest) -> Result<pb::OptimizeResponse> {
        self.call(request).await
    }

    /// Optimizes each item by itself, side by side, and returns their outcomes in the order of the items.
    ///
    /// If the stream breaks, only the items that are left are sent again. If the call fails for good after some
    /// items have been answered, those keep their answers and the others have its error.
    pub async fn batch_optimize(&self, request: pb::BatchOptimizeRequest) -> Result<Vec<Result<pb::OptimizeResponse>>> {
        batch::optimize(self, request).await
    }

    /// Makes a session and runs its first program. A `&str` is that program.
    pub async fn create_session(&self, request: impl Into<pb::CreateSessionRequest>) -> Result<Session> {
        Ok(Session::from_reply(self.clone(), self.call(request.into()).await?))
    }

    /// Returns the session that has an id, without asking the server whether it exists.
    pub fn session(&self, id: impl Into<String>) -> Session {
        Session::new(self.clone(), id.into())
    }

    /// Makes a session from the request's `data`, which is all that [`Session::save_snapshot`] has returned.
    pub async fn load_snapshot(&self, mut request: pb::LoadSnapshotRequest) -> Result<Session> {
        let data = std::mem::take(&mut request.data);
        let mut parts = vec![identified(request)?];
        let part = |data: &[u8]| pb::LoadSnapshotRequest { data: data.into(), ..Default::default() };
        parts.extend(data.chunks(SNAPSHOT_PART).map(part));
        let deadline = self.deadline();
        let mut attempts = Attempts::new(self.attempts, deadline);
        loop {
            match self.exchange(parts.clone(), deadline).await {
                Ok(reply) => return Ok(self.session(reply.session_id)),
                Err(error) => attempts.pause(error).await?,
            }
        }
    }

    /// Calls any method that has one reply. The request's type tells which.
    pub async fn call<R: Unary>(&self, request: R) -> Result<R::Reply> {
        let (request, deadline) = (identified(request)?, self.deadline());
        let (mut attempts, mut maybe_deleted) = (Attempts::new(self.attempts, deadline), false);
        loop {
            match self.exchange(vec![request.clone()], deadline).await {
                Err(error) if maybe_deleted && error.code() == Code::NotFound => return Ok(R::Reply::default()),
                Err(error) => {
                    maybe_deleted |= error.code() == Code::Unavailable && R::PATH == pb::DeleteSessionRequest::PATH;
                    attempts.pause(error).await?;
                }
                reply => return reply,
            }
        }
    }

    /// Calls any method that streams its replies. It is tried again only until the first has come, so none comes twice.
    pub async fn stream<R: Streaming>(&self, request: R) -> Result<Replies<R::Reply>> {
        let (request, deadline) = (identified(request)?, self.deadline());
        let mut attempts = Attempts::new(self.attempts, deadline);
        loop {
            match self.begin(request.clone(), deadline).await {
                Err(error) => attempts.pause(error).await?,
                replies => return replies,
            }
        }
    }

    /// Sends runs and interrupts on one stream, which is never tried again. A run that fails is a reply, not an error.
    ///
    /// It returns when the server has begun to answer, so `requests` must give its first without waiting for that.
    pub async fn interact(
        &self,
        requests: impl Stream<Item = pb::InteractRequest> + Send + 'static,
    ) -> Result<Replies<pb::InteractResponse>> {
        let deadline = self.deadline();
        Ok(Replies { first: None, rest: Some(deadline.bound(self.open(requests, deadline)).await?), deadline })
    }

    pub(crate) fn deadline(&self) -> Deadline {
        Deadline::after(self.timeout)
    }

    /// One attempt at a call that has one reply.
    async fn exchange<R: Request>(&self, requests: Vec<R>, deadline: Deadline) -> Result<R::Reply> {
        let attempt = async {
            let mut replies = self.open(tokio_stream::iter(requests), deadline).await?;
            let reply = replies.message().await?;
            replies.trailers().await?;
            reply.ok_or_else(|| Status::internal("the server has ended the call without a reply"))
        };
        deadline.bound(attempt).await
    }

    /// One attempt at a streaming call, up to its first reply.
    pub(crate) async fn begin<R: Streaming>(&self, request: R, deadline: Deadline) -> Result<Replies<R::Reply>> {
        let attempt = async {
            let mut rest = self.open(tokio_stream::once(request), deadline).await?;
            Ok(Replies { first: rest.message().await?, rest: Some(rest), deadline })
        };
        deadline.bound(attempt).await
    }

    async fn open<R: Request>(
        &self,
        messages: impl Stream<Item = R> + Send + 'static,
        deadline: Deadline,
    ) -> Result<tonic::Streaming<R::Reply>, Status> {
        let mut grpc = Grpc::new(self.channel.clone()).max_decoding_message_size(LARGEST_REPLY);
        grpc.ready().await.map_err(|error| Status::from_error(error.into()))?;
        let mut request = tonic::Request::from_parts(self.headers.clone(), Default::default(), messages);
        if let Some(left) = deadline.left() {
            request.set_timeout(left);
        }
        Ok(grpc.streaming(request, PathAndQuery::from_static(R::PATH), ProstCodec::default()).await?.into_inner())
    }
}
