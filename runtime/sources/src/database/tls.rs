//! TLS to PostgreSQL.

use std::sync::Arc;

use firesteel_types::Result;
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use super::target::{Protection, Target};
use crate::report::illegal;

pub fn connector(target: &Target) -> Result<MakeRustlsConnect> {
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but is what the other clients here use"
    )]
    let builder = ClientConfig::builder();
    let provider = builder.crypto_provider().clone();
    let builder = match target.protection {
        Protection::Verified => builder.with_root_certificates(authorities(target.authority.as_deref())?),
        _ => builder.dangerous().with_custom_certificate_verifier(Arc::new(AnyServer(provider))),
    };
    Ok(MakeRustlsConnect::new(builder.with_no_client_auth()))
}

fn authorities(file: Option<&str>) -> Result<RootCertStore> {
    let read = |file| {
        let certificates = CertificateDer::pem_file_iter(file).and_then(Iterator::collect);
        certificates.map_err(|error| {
            illegal("INVALID_OPTION_VALUE", format!("Cannot read certificates from {file}: {error}"))
        })
    };
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(
        file.map_or_else(|| Ok(rustls_native_certs::load_native_certs().certs), read)?,
    );
    Ok(store)
}

/// The modes `prefer` and `require` ask for encryption, and not for proof of who answers.
#[derive(Debug)]
struct AnyServer(Arc<CryptoProvider>);

impl ServerCertVerifier for AnyServer {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(
            message,
            certificate,
            signed,
            &self.0.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(
            message,
            certificate,
            signed,
            &self.0.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.signature_verification_algorithms.supported_schemes()
    }
}
