//! The one way in which a port of the runtime is served or dialled.

use std::error::Error;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use firesteel_credentials::{Credentials, SERVER_NAME, Token};
use subtle::ConstantTimeEq;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity, Server, ServerTlsConfig};
use tonic::{Request, Status};

const AUTHORIZATION: &str = "authorization";
/// A stranger may hold a connection for no longer than this without showing that it speaks TLS.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);

/// A channel whose every call carries the token.
pub type Caller = InterceptedService<Channel, ShowToken>;

#[derive(Clone, Debug, Default)]
pub enum Security {
    #[default]
    Open,
    /// For loopback, or behind a proxy that encrypts.
    Token(Token),
    Encrypted(Arc<Credentials>),
}

impl From<Option<Credentials>> for Security {
    fn from(credentials: Option<Credentials>) -> Self {
        credentials.map_or(Self::Open, |credentials| Self::Encrypted(Arc::new(credentials)))
    }
}

impl Security {
    pub fn server(&self) -> Result<Server, tonic::transport::Error> {
        let Self::Encrypted(credentials) = self else { return Ok(Server::builder()) };
        let identity = Identity::from_pem(&credentials.certificate, &credentials.key);
        Server::builder().tls_config(ServerTlsConfig::new().identity(identity).timeout(HANDSHAKE_TIMEOUT))
    }

    /// Turns a call away by its headers, before any of its message is read.
    pub fn guard<S>(&self, service: S) -> InterceptedService<S, DemandToken> {
        InterceptedService::new(service, DemandToken(self.token().cloned()))
    }

    /// `address` is `host:port`.
    pub fn endpoint(&self, address: &str) -> Result<Endpoint, tonic::transport::Error> {
        let endpoint =
            |scheme| Endpoint::from_shared(format!("{scheme}://{address}")).map(|it| it.tcp_nodelay(true));
        let Self::Encrypted(credentials) = self else { return endpoint("http") };
        let pinned = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(&credentials.certificate));
        endpoint("https")?.tls_config(pinned.domain_name(SERVER_NAME))
    }

    pub fn caller(&self, channel: Channel) -> Caller {
        InterceptedService::new(channel, ShowToken(self.token().cloned()))
    }

    fn token(&self) -> Option<&Token> {
        match self {
            Self::Open => None,
            Self::Token(token) => Some(token),
            Self::Encrypted(credentials) => Some(&credentials.token),
        }
    }
}

/// Encrypts a connection that something other than tonic has made.
pub async fn encrypt<S: AsyncRead + AsyncWrite + Unpin>(
    stream: S,
    credentials: &Credentials,
) -> io::Result<TlsStream<S>> {
    let connector = || -> Result<_, Box<dyn Error + Send + Sync>> {
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(credentials.certificate.as_bytes())?)?;
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but is what kube and tonic use here"
        )]
        let mut config = ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
        config.alpn_protocols = vec![b"h2".to_vec()];
        Ok((TlsConnector::from(Arc::new(config)), ServerName::try_from(SERVER_NAME)?))
    };
    let (connector, name) = connector().map_err(io::Error::other)?;
    connector.connect(name, stream).await
}

/// Whether [`encrypt`] failed because the other end answered in something other than TLS.
pub fn is_plain_text(error: &io::Error) -> bool {
    let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
    matches!(cause, Some(tokio_rustls::rustls::Error::InvalidMessage(_)))
}

/// A URL for Spark Connect's clients. They send any unknown parameter as a header, whereas `token` would make
/// PySpark start a thread for each call.
pub fn loopback_url(port: u16, token: &Token) -> String {
    let token = token.expose().replace('+', "%2B").replace('/', "%2F").replace('=', "%3D");
    format!("sc://127.0.0.1:{port}/;{AUTHORIZATION}=Bearer%20{token}")
}

#[derive(Clone, Debug)]
pub struct DemandToken(Option<Token>);

impl Interceptor for DemandToken {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        let Some(token) = &self.0 else { return Ok(request) };
        let headers = request.metadata().get_all(AUTHORIZATION);
        let mut shown =
            headers.iter().filter_map(|value| value.as_bytes().strip_prefix(b"Bearer ")).peekable();
        if shown.peek().is_none() {
            return Err(Status::unauthenticated("This port demands its application's token."));
        }
        if !shown.any(|shown| shown.ct_eq(token.expose().as_bytes()).into()) {
            return Err(Status::unauthenticated("The token is not this application's."));
        }
        Ok(request)
    }
}

#[derive(Clone, Debug)]
pub struct ShowToken(Option<Token>);

impl Interceptor for ShowToken {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = &self.0 {
            let header = format!("Bearer {}", token.expose()).parse();
            let header = header.map_err(|_| Status::internal("The token does not fit in a header."))?;
            request.metadata_mut().insert(AUTHORIZATION, header);
        }
        Ok(request)
    }
}
