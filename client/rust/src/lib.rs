//! A client for egglogd, which runs egglog as a service. Start with [`Client`], or with [`blocking::Client`].
//!
#![cfg_attr(feature = "egg", doc = include_str!("../README.md"))]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod batch;
pub mod blocking;
mod client;
mod config;
#[cfg(feature = "egg")]
pub mod egg;
mod error;
mod request;
mod retry;
mod session;
mod stream;
mod terms;

pub use client::Client;
pub use config::Config;
pub use error::{Error, ErrorKind, Location, Result};
pub use request::{Request, Streaming, Unary};
pub use session::Session;
pub use stream::Replies;
pub use terms::{Builder, Dag, Place, Term};
pub use tonic::Code;

/// The messages of `service.proto`.
///
/// Later versions add fields, so end each literal with `..Default::default()`.
#[allow(missing_docs, clippy::large_enum_variant, rustdoc::invalid_html_tags)]
pub mod pb {
    pub use prost_types::{Duration, Timestamp};

    include!("egglogd.v1.rs");
}
