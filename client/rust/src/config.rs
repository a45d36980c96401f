//! A client's settings, and the connection and headers that they give.

use std::time::Duration;

use http::uri::Authority;
use tonic::metadata::{AsciiMetadataValue, MetadataMap};
use tonic::transport::Endpoint;
#[cfg(feature = "tls")]
use tonic::transport::{Certificate, ClientTlsConfig};

use crate::error::causes;
use crate::{Error, Result};

/// A client's settings. It has no `Debug`, because it holds the key.
#[derive(Clone)]
#[must_use]
pub struct Config {
    address: String,
    key: String,
    affinity: String,
    pub(crate) timeout: Option<Duration>,
    pub(crate) attempts: u32,
    #[cfg(feature = "tls")]
    tls: Option<ClientTlsConfig>,
}

impl Config {
    /// Settings for the gRPC listener at an address such as `localhost:50051`, with no key, TLS or timeout.
    pub fn new(address: impl Into<String>) -> Self {
        Self {
            address: address.into(),
            key: String::new(),
            affinity: String::new(),
            timeout: None,
            attempts: 5,
            #[cfg(feature = "tls")]
            tls: None,
        }
    }

    /// Sets the tenant's API key. Without TLS it is sent in the clear.
    pub fn key(self, key: impl Into<String>) -> Self {
        Self { key: key.into(), ..self }
    }

    /// Bounds each call, with all its attempts. The server ends saturation early enough to answer in that time.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Sets the most times that a request is sent. The default is 5, and 1 turns retries off.
    pub fn attempts(self, attempts: u32) -> Self {
        Self { attempts, ..self }
    }

    /// Asks a load balancer to send all the calls that have this value to one replica, as ephemeral sessions need.
    pub fn affinity(self, affinity: impl Into<String>) -> Self {
        Self { affinity: affinity.into(), ..self }
    }

    /// Turns TLS on, and trusts the system's authorities.
    #[cfg(feature = "tls")]
    pub fn tls(self) -> Self {
        Self { tls: Some(ClientTlsConfig::new().with_native_roots()), ..self }
    }

    /// Turns TLS on, and trusts only these certificates, in PEM.
    ///
    /// rustls refuses a server whose own certificate is marked as an authority, so make a self-signed one with
    /// `basicConstraints=CA:FALSE`.
    #[cfg(feature = "tls")]
    pub fn tls_authority(self, pem: impl AsRef<[u8]>) -> Self {
        Self { tls: Some(ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem))), ..self }
    }

    pub(crate) fn endpoint(&self) -> Result<Endpoint> {
        let address = &self.address;
        let authority = (address.parse::<Authority>().ok())
            .filter(|authority| authority.port().is_some() && !authority.host().is_empty())
            .ok_or_else(|| Error::invalid(format!("{address:?} is not a host and a port, such as localhost:50051")))?;
        let endpoint = self.secured(&authority).map_err(|error| Error::invalid(causes(&error)))?;
        // The pings notice a dead server during a long call.
        Ok(endpoint.connect_timeout(Duration::from_secs(20)).http2_keep_alive_interval(Duration::from_secs(30)))
    }

    fn secured(&self, authority: &Authority) -> Result<Endpoint, tonic::transport::Error> {
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            let tls = tls.clone().domain_name(authority.host().trim_matches(['[', ']']));
            return Endpoint::from_shared(format!("https://{authority}"))?.tls_config(tls);
        }
        Endpoint::from_shared(format!("http://{authority}"))
    }

    pub(crate) fn headers(&self) -> Result<MetadataMap> {
        let mut headers = MetadataMap::new();
        if !self.key.is_empty() {
            let mut value = printable("a key", &format!("Bearer {}", self.key))?;
            value.set_sensitive(true);
            headers.insert("authorization", value);
        }
        if !self.affinity.is_empty() {
            headers.insert("egglogd-affinity", printable("an affinity", &self.affinity)?);
        }
        Ok(headers)
    }
}

fn printable(what: &str, text: &str) -> Result<AsciiMetadataValue> {
    (text.parse().ok())
        .filter(|_| text.bytes().all(|c| matches!(c, b' '..=b'~')))
        .ok_or_else(|| Error::invalid(format!("{what} must be printable ASCII, with no line break")))
}
