//! The one error type: what went wrong, and what to do about it.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use nix::errno::Errno;

pub type Result<T> = std::result::Result<T, Error>;

/// A failure as the user reads it. It cannot be made without a remedy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    cause: String,
    remedy: String,
}

impl Error {
    /// Both halves are lower-case clauses with no full stop; they print as `cause; remedy`.
    pub fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: remedy.into() }
    }

    /// `cannot ACTION PATH: ERROR`, with the remedy that the error number usually calls for.
    pub fn io(action: &str, path: impl AsRef<Path>, error: impl Into<io::Error>) -> Self {
        let error = error.into();
        let errno = error.raw_os_error().map(Errno::from_raw);
        let remedy = match errno {
            Some(Errno::ENOENT | Errno::ENOTDIR) => "check the path",
            Some(Errno::EISDIR) => "name a file, not a directory",
            Some(Errno::EACCES | Errno::EPERM) => "give this user access to it",
            Some(Errno::EROFS) => "use a place that can be written",
            Some(Errno::ENOSPC | Errno::EDQUOT) => "free some space there",
            Some(Errno::EBUSY) => "stop the program that is using it",
            Some(Errno::ENODEV | Errno::ENXIO) => "check that its kernel driver is loaded",
            _ => "check the path, and the kernel log for a fault",
        };
        let reason = errno.map_or_else(|| error.to_string(), |errno| errno.desc().to_owned());
        Self::new(format!("cannot {action} {}: {reason}", path.as_ref().display()), remedy)
    }

    /// Replaces the remedy with one that the caller knows to be better.
    pub fn with_remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: remedy.into(), ..self }
    }

    /// Says where it happened: `PLACE: cause`.
    pub fn within(self, place: impl Display) -> Self {
        Self { cause: format!("{place}: {}", self.cause), ..self }
    }

    pub fn cause(&self) -> &str {
        &self.cause
    }

    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joint = if self.cause.contains('\n') { "\n" } else { "; " };
        write!(f, "{}{joint}{}", self.cause, self.remedy)
    }
}

impl std::error::Error for Error {}
