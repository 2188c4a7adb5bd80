//! From what `--board` says to a board file's bytes.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::spelling::{fold, nearest};
use crate::{files, sim};

const DIRECTORY: &str = "/etc/vspcam";
const MAX_BYTES: u64 = 1 << 20;

/// The file's bytes, and a name that finds it again from any directory.
pub fn read(board: &Path) -> Result<(Vec<u8>, PathBuf)> {
    let spelt = board.to_string_lossy();
    if let Some((name, text)) = sim::BOARDS.iter().find(|(name, _)| fold(name) == fold(&spelt)) {
        return Ok((text.as_bytes().to_vec(), name.into()));
    }
    let path = if spelt.contains('/') { board.to_owned() } else { named(board)? };
    let bytes = files::read_bounded(&path, MAX_BYTES)?;
    Ok((bytes, std::path::absolute(&path).unwrap_or(path)))
}

/// A bare name is a file here, or else an installed board.
fn named(board: &Path) -> Result<PathBuf> {
    let mut with_extension = OsString::from_vec(unescape(board.as_os_str().as_bytes()));
    with_extension.push(".toml");
    let directory = Path::new(DIRECTORY);
    let installed_as = [directory.join(&with_extension), directory.join(board)];
    let mut places =
        [board.to_owned()].into_iter().chain(installed_as).chain([with_extension.into()]);
    // Where the directory cannot be searched, reading the file gives the better message.
    let found = places.find(|path| !path.is_dir() && path.try_exists().unwrap_or(true));
    found.ok_or_else(|| {
        let installed = installed();
        let stems = installed.iter().filter_map(|path| path.file_stem()?.to_str());
        let known: Vec<&str> = stems.chain(sim::BOARDS.iter().map(|(name, _)| *name)).collect();
        let choices = format!("give a board file's path, or one of: {}", known.join(", "));
        let remedy = match nearest(&board.to_string_lossy(), known.iter().copied()) {
            Some(near) => format!("did you mean {near}? If not, {choices}"),
            None => choices,
        };
        Error::new(format!("there is no board {} here or in {DIRECTORY}", board.display()), remedy)
    })
}

/// Undoes the `\xNN` escapes of a systemd instance name. A slash stays escaped.
pub(super) fn unescape(name: &[u8]) -> Vec<u8> {
    let (mut plain, mut rest) = (Vec::new(), name);
    while let Some((&first, after_first)) = rest.split_first() {
        let digits = rest.strip_prefix(b"\\x").and_then(|digits| digits.get(..2));
        let byte = digits
            .and_then(|digits| u8::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok());
        let (byte, after) = byte
            .filter(|&byte| byte != b'/')
            .map_or((first, after_first), |byte| (byte, &rest[4..]));
        plain.push(byte);
        rest = after;
    }
    plain
}

/// The board files in `/etc/vspcam`.
pub fn installed() -> Vec<PathBuf> {
    files::with_extension(Path::new(DIRECTORY), "toml")
}
