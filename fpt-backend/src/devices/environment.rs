//! Settings that come from environment variables.

use crate::Error;
use std::env::VarError;

/// An environment variable, unless it is unset or empty.
pub(crate) fn variable(name: &str) -> Result<Option<String>, Error> {
    match std::env::var(name) {
        Ok(value) => Ok(Some(value.trim().to_owned()).filter(|value| !value.is_empty())),
        Err(VarError::NotPresent) => Ok(None),
        Err(error) => Err(Error::setting(name, error)),
    }
}
