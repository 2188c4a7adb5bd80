//! The names and the times of a series of stills.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// A file name with a place for a number.
pub struct Pattern {
    path: PathBuf,
    before: String,
    after: String,
    digits: usize,
    number: u64,
}

impl Pattern {
    /// It begins after the highest number that is there.
    pub fn new(path: &Path) -> Result<Self> {
        let (before, digits, after) = split(path).ok_or_else(|| {
            Error::new(
                format!("the name {} needs one place for each still's number", path.display()),
                "write it like light_%03d.fits",
            )
        })?;
        let entries = path.with_file_name(".").read_dir().into_iter().flatten().flatten();
        let numbers = entries.filter_map(|entry| {
            let name = entry.file_name();
            name.to_str()?.strip_prefix(&before)?.strip_suffix(&after)?.parse::<u32>().ok()
        });
        let number = u64::from(numbers.max().unwrap_or(0)) + 1;
        Ok(Self { path: path.to_owned(), before, after, digits, number })
    }

    pub fn next_free(&mut self) -> PathBuf {
        loop {
            let Self { before, after, digits, number, .. } = self;
            let path = self.path.with_file_name(format!("{before}{number:0digits$}{after}"));
            if path.symlink_metadata().is_err() {
                return path;
            }
            *number += 1;
        }
    }
}

/// What is before `%d` or `%03d`, how many digits it asks for, and what is after it.
pub fn split(path: &Path) -> Option<(String, usize, String)> {
    // No name holds a slash, so one can stand in for a per cent sign that is meant as such.
    let name = path.file_name()?.to_str()?.replace("%%", "/");
    let (before, rest) = name.split_once('%')?;
    let (width, after) = rest.split_once('d').filter(|(_, after)| !after.contains('%'))?;
    let digits = if width.is_empty() { 1 } else { width.parse::<u8>().ok()? };
    Some((before.replace('/', "%"), digits.into(), after.replace('/', "%")))
}

/// Keeps the stills' starts an interval apart, without drifting.
pub struct Schedule {
    every: Option<Duration>,
    began: Instant,
    /// Of the next still, from `began`.
    due: Option<Duration>,
    has_slipped: bool,
}

impl Schedule {
    pub fn new(every: Option<Duration>) -> Self {
        Self { every, began: Instant::now(), due: None, has_slipped: false }
    }

    pub fn wait(&mut self) {
        let (Some(every), now) = (self.every, self.began.elapsed()) else { return };
        let due = self.due.unwrap_or(now);
        if due < now && !std::mem::replace(&mut self.has_slipped, true) {
            let took = (every + (now - due)).as_secs_f64();
            log::warn!("a still took {took:.3} s, which is longer than --every; the series slips");
        }
        std::thread::sleep(due.saturating_sub(now));
        self.due = Some(due.max(now).saturating_add(every));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_exactly_one_place() {
        assert_eq!(split(Path::new("50%%_%04d.fits")), Some(("50%_".into(), 4, ".fits".into())));
        assert_eq!(split(Path::new("%d%%d.png")), Some((String::new(), 1, "%d.png".into())));
        for name in ["a.png", "%d_%d.png", "%s_d.png", "%%d.png", "%999d.png"] {
            assert_eq!(split(Path::new(name)), None, "{name}");
        }
    }
}
