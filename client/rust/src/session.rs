//! The calls on one session.

use std::time::Duration;

use crate::{Client, Result, Streaming, pb};

/// A session on the server. It outlives this value, until it is [deleted](Self::delete) or has been idle too long.
///
/// The methods fill in the request's `session_id`. For the other calls, give [`id`](Self::id) to [`Client::call`] or
/// [`Client::stream`].
#[derive(Clone, Debug)]
pub struct Session {
    client: Client,
    id: String,
    created: Option<pb::CreateSessionResponse>,
}

impl Session {
    pub(crate) fn new(client: Client, id: String) -> Self {
        Self { client, id, created: None }
    }

    pub(crate) fn from_reply(client: Client, reply: pb::CreateSessionResponse) -> Self {
        Self { client, id: reply.session_id.clone(), created: Some(reply) }
    }

    /// The id by which any client of the tenant can use the session.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The outputs and warnings of the first program, if [`Client::create_session`] made this value.
    pub fn created(&self) -> Option<&pb::CreateSessionResponse> {
        self.created.as_ref()
    }

    /// Returns the same session with another [timeout](crate::Config::timeout).
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self::new(self.client.with_timeout(timeout), self.id.clone())
    }

    /// Runs commands, all or nothing. A `&str` is the program.
    pub async fn run(&self, request: impl Into<pb::RunRequest>) -> Result<pb::RunResponse> {
        self.client.call(pb::RunRequest { session_id: self.id.clone(), ..request.into() }).await
    }

    /// Adds terms, rows and globals, without text.
    pub async fn insert(&self, request: pb::InsertRequest) -> Result<pb::InsertResponse> {
        self.client.call(pb::InsertRequest { session_id: self.id.clone(), ..request }).await
    }

    /// Finds the best terms of the roots in a private copy of the session.
    pub async fn optimize(&self, request: pb::OptimizeRequest) -> Result<pb::OptimizeResponse> {
        self.client.optimize(pb::OptimizeRequest { session_id: self.id.clone(), ..request }).await
    }

    /// Is like [`Client::batch_optimize`], on private copies of the session.
    pub async fn batch_optimize(
        &self,
        mut request: pb::BatchOptimizeRequest,
    ) -> Result<Vec<Result<pb::OptimizeResponse>>> {
        request.common.get_or_insert_default().session_id = self.id.clone();
        self.client.batch_optimize(request).await
    }

    /// Says why some facts hold. A `&str` is the facts. The session must have been created with `language.proofs`.
    pub async fn explain(&self, request: impl Into<pb::ExplainRequest>) -> Result<pb::ExplainResponse> {
        self.client.call(pb::ExplainRequest { session_id: self.id.clone(), ..request.into() }).await
    }

    /// Makes an independent copy.
    pub async fn fork(&self, request: pb::ForkSessionRequest) -> Result<Session> {
        let reply = self.client.call(pb::ForkSessionRequest { session_id: self.id.clone(), ..request }).await?;
        Ok(self.client.session(reply.session_id))
    }

    /// Returns the e-graph as a file of JSON or DOT.
    pub async fn export(&self, request: pb::ExportRequest) -> Result<Vec<u8>> {
        self.download(pb::ExportRequest { session_id: self.id.clone(), ..request }, |part| part.data).await
    }

    /// Returns the e-graph for an extractor of your own. The roots are expressions, whose classes become its
    /// `root_eclasses`.
    #[cfg(feature = "egraph-serialize")]
    pub async fn egraph(&self, roots: &[&str]) -> Result<egraph_serialize::EGraph> {
        let roots = roots.iter().map(|&root| root.into()).collect();
        let json = self.export(pb::ExportRequest { roots, ..Default::default() }).await?;
        serde_json::from_slice(&json).map_err(|error| {
            crate::Error::new(crate::Code::Internal, format!("the server's e-graph cannot be read: {error}"))
        })
    }

    /// Returns the session as a portable file, for [`Client::load_snapshot`].
    pub async fn save_snapshot(&self) -> Result<Vec<u8>> {
        self.download(pb::SaveSnapshotRequest { session_id: self.id.clone() }, |part| part.data).await
    }

    /// Ends the session, and cancels its requests.
    pub async fn delete(&self) -> Result<()> {
        self.client.call(pb::DeleteSessionRequest { session_id: self.id.clone() }).await.map(drop)
    }

    async fn download<R: Streaming>(&self, request: R, data: fn(R::Reply) -> Vec<u8>) -> Result<Vec<u8>> {
        let (mut parts, mut file) = (self.client.stream(request).await?, Vec::new());
        while let Some(part) = parts.message().await? {
            file.extend(data(part));
        }
        Ok(file)
    }
}
