//! The certificate and the tokens in use, which can be replaced while the server runs.

use std::sync::{Arc, PoisonError};

use axum::{extract::Request, http::header};

use super::{ServerError, Shared, Tls};

/// What a server shows to its clients, and what it demands of them.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Credentials {
    /// The certificate and key for HTTPS.
    pub tls: Option<Tls>,
    /// The bearer tokens, any one of which lets a client in. With none, the node is public.
    pub tokens: Vec<String>,
}

/// Reads a server's credentials again, or says why it cannot.
pub type Reload = Arc<dyn Fn() -> Result<Credentials, String> + Send + Sync>;

impl Credentials {
    pub(super) fn check(&self) -> Result<(), ServerError> {
        match self.tokens.iter().all(|token| pir_wire::is_token(token)) {
            true => Ok(()),
            false => Err(ServerError::Token),
        }
    }

    pub(super) fn admit(&self, request: &Request) -> bool {
        let value = request.headers().get(header::AUTHORIZATION);
        let given = value.and_then(|value| value.to_str().ok()?.split_once(' '));
        let given = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        // Hashes compare in constant time, and do not show a token's length either.
        let given = given.map(|(_, token)| blake3::hash(token.trim().as_bytes()));
        let is_given = |token: &String| given == Some(blake3::hash(token.as_bytes()));
        self.tokens.is_empty() || self.tokens.iter().any(is_given)
    }
}

/// Leaves out the secrets.
impl std::fmt::Debug for Credentials {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Credentials").finish_non_exhaustive()
    }
}

impl Shared {
    pub(super) fn credentials(&self) -> Arc<Credentials> {
        Arc::clone(
            &self
                .credentials
                .read()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// Takes new credentials, or else keeps the old ones. Open connections go on as they are.
    pub(super) fn reload(&self, reload: &Reload) {
        let old = self.credentials();
        let new = reload().and_then(|new| {
            new.check().map_err(|error| error.to_string())?;
            let is_laxer = new.tokens.is_empty() && !old.tokens.is_empty();
            match new.tls.is_some() != old.tls.is_some() || is_laxer {
                true => {
                    Err("only a restart turns TLS on or off, or makes a node public".to_owned())
                }
                false => Ok(new),
            }
        });
        let line = match new {
            Ok(new) => {
                *(self.credentials.write()).unwrap_or_else(PoisonError::into_inner) = Arc::new(new);
                "reloaded the certificate and the tokens".to_owned()
            }
            Err(cause) => format!("keeping the old certificate and tokens: {cause}"),
        };
        (self.options.log)(&line);
    }
}
