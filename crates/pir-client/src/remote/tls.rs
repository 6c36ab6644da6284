//! Whom the client trusts: the system's roots, or only the certificates of the cluster file's `ca`.

use std::{io, path::Path, sync::Arc};

use tokio_rustls::{
    TlsConnector,
    rustls::{
        CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore,
        SignatureScheme,
        client::{
            Resumption,
            danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
            verify_server_cert_signed_by_trust_anchor, verify_server_name,
        },
        crypto::{self, WebPkiSupportedAlgorithms},
        pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    },
};

use super::ClusterError;

pub(super) fn trusting(pem: &str, path: &Path) -> Result<TlsConnector, ClusterError> {
    let listed: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
    let listed = listed.ok().filter(|listed| !listed.is_empty());
    let listed = listed.ok_or_else(|| ClusterError::Ca(path.to_owned()))?;
    // The TLS library lets any root sign. Here a node's own certificate must not, or its operator
    // could pose as the other nodes.
    let is_authority = |root: &&_| role(root, UnixTime::now()) == Some(Role::Authority);
    let authorities = listed.iter().filter(is_authority).cloned().collect();
    Ok(connector(authorities, listed))
}

pub(super) fn trusting_system() -> Result<TlsConnector, ClusterError> {
    let roots = rustls_native_certs::load_native_certs().certs;
    if roots.is_empty() {
        return Err(ClusterError::NoRoots);
    }
    Ok(connector(roots.clone(), roots))
}

fn connector(
    authorities: Vec<CertificateDer>,
    listed: Vec<CertificateDer<'static>>,
) -> TlsConnector {
    #[allow(deprecated, reason = "the other provider needs more than a C compiler")]
    let provider = crypto::ring::default_provider();
    let mut verifier = Verifier {
        authorities: RootCertStore::empty(),
        listed,
        algorithms: provider.signature_verification_algorithms,
    };
    verifier.authorities.add_parsable_certificates(authorities);
    let mut config = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .expect("the provider supports the default versions")
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    // Tickets are kept by host name, so they could link connections to two nodes on one host.
    config.resumption = Resumption::disabled();
    Arc::new(config).into()
}

#[derive(PartialEq)]
enum Role {
    Server,
    Authority,
}

/// What a certificate says that it is; `None` if it is malformed or out of date.
///
/// A check against no roots always fails, and how far it gets gives the answer: dates come first,
/// then the mark of an authority, and the issuer last.
fn role(certificate: &CertificateDer, now: UnixTime) -> Option<Role> {
    let certificate = webpki::EndEntityCert::try_from(certificate).ok()?;
    let usage = webpki::KeyUsage::server_auth();
    match (certificate.verify_for_usage(&[], &[], &[], now, usage, None, None)).err()? {
        webpki::Error::CaUsedAsEndEntity => Some(Role::Authority),
        webpki::Error::UnknownIssuer => Some(Role::Server),
        _ => None,
    }
}

/// Accepts, for the right name and within its dates, a certificate that an authority has signed or
/// that is listed itself. The latter is what `openssl req -x509` leaves an operator with.
#[derive(Debug)]
struct Verifier {
    authorities: RootCertStore,
    listed: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let parsed = own.try_into()?;
        match role(own, now) {
            Some(_) if self.listed.contains(own) => {}
            Some(Role::Authority) => return Err(CertificateError::UnknownIssuer.into()),
            _ => {
                let (roots, algorithms) = (&self.authorities, self.algorithms.all);
                verify_server_cert_signed_by_trust_anchor(&parsed, roots, chain, now, algorithms)?;
            }
        }
        verify_server_name(&parsed, name)?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, own, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, own, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// Why a handshake failed, in words that say what to do.
pub(super) fn explain(error: &io::Error) -> String {
    use CertificateError::{BadSignature, UnknownIssuer};

    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(Error::InvalidCertificate(UnknownIssuer | BadSignature)) => {
            "its certificate is not trusted (name its issuer with `ca` in the cluster file)".into()
        }
        Some(Error::InvalidCertificate(cause)) => format!("its certificate is refused: {cause}"),
        Some(Error::InvalidMessage(_)) => "it does not speak TLS".into(),
        _ => format!("the TLS handshake failed: {error}"),
    }
}
