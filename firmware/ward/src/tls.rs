//! TLS for the page and for the broker.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use hal::tls::{certificates, provider};
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig};

/// A certificate's file, and its key's.
pub type Identity<'a> = (&'a Path, &'a Path);

fn key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_file(path)
        .with_context(|| format!("cannot read a PEM key from {}", path.display()))
}

fn mismatch((certificate, key): Identity<'_>) -> String {
    format!("{} and {} do not go together", certificate.display(), key.display())
}

/// For the page.
pub fn server(identity: Identity<'_>) -> Result<Arc<ServerConfig>> {
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth();
    let config = builder.with_single_cert(certificates(identity.0)?, key(identity.1)?);
    Ok(Arc::new(config.with_context(|| mismatch(identity))?))
}

/// For a broker that one of the `authorities` vouches for.
pub fn client(authorities: &Path, identity: Option<Identity<'_>>) -> Result<Arc<ClientConfig>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates(authorities)?);
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    Ok(Arc::new(match identity {
        Some(own) => {
            builder.with_client_auth_cert(certificates(own.0)?, key(own.1)?).with_context(|| mismatch(own))?
        }
        None => builder.with_no_client_auth(),
    }))
}
