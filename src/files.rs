//! Reading files of bounded size, and writing them whole or not at all.

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Read};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Reads all of `path`, unless it is longer than `limit` bytes.
pub fn read_bounded(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |error| Error::io("read", path, error);
    let too_long = || {
        Error::new(
            format!("{} is longer than the limit of {limit} bytes", path.display()),
            "check that it is the right file",
        )
    };
    let file = File::open(path).map_err(failed)?;
    if file.metadata().map_err(failed)?.len() > limit {
        return Err(too_long());
    }
    // Pipes and devices report no length.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_long()) } else { Ok(bytes) }
}

/// What to do about a file that is already there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Replace,
}

/// Has `fill` write a file that appears at `path` only once it is complete and on disk.
pub fn write_whole(
    path: &Path,
    existing: Existing,
    fill: impl FnOnce(&mut BufWriter<&mut File>) -> std::io::Result<()>,
) -> Result<()> {
    let failed = |error| Error::io("write", path, error);
    let directory = path.parent().filter(|dir| !dir.as_os_str().is_empty());
    let directory = directory.unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new()
        .prefix(".vspcam-")
        .make_in(directory, |draft| {
            File::options().read(true).write(true).create_new(true).open(draft)
        })
        .map_err(failed)?;
    let mut writer = BufWriter::new(draft.as_file_mut());
    fill(&mut writer).map_err(failed)?;
    writer.into_inner().map_err(|error| failed(error.into_error()))?.sync_all().map_err(failed)?;
    let kept = match existing {
        Existing::Replace => draft.persist(path),
        Existing::Keep => draft.persist_noclobber(path),
    };
    match kept {
        // Some file systems cannot sync a directory, and the file is whole either way.
        Ok(_) => drop(File::open(directory).and_then(|directory| directory.sync_all())),
        Err(lost) if lost.error.kind() == ErrorKind::AlreadyExists => return Err(exists(path)),
        Err(lost) => return Err(failed(lost.error)),
    }
    Ok(())
}

/// The refusal to overwrite `path`.
pub fn exists(path: &Path) -> Error {
    Error::new(
        format!("{} already exists", path.display()),
        "choose another name, or add --force to replace it",
    )
}

/// The entries of `directory` that end in `.extension`, in order; none if it cannot be read.
pub fn with_extension(directory: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(directory).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    paths
}
