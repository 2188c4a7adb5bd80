//! Where a board's state and socket are kept.

use std::env;
use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, lchown};
use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access, geteuid};

use crate::board::{Board, Name};
use crate::error::{Error, Result};

const SYSTEM_STATE: &str = "/var/lib/vspcam";
const SYSTEM_RUNTIME: &str = "/run/vspcam";

fn from_environment(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn is_ours_to_write(directory: &str) -> bool {
    geteuid().is_root() || access(directory, AccessFlags::W_OK).is_ok()
}

/// Where the board's saved controls and calibration live. It may not exist yet.
pub fn state_directory(board: &Board) -> PathBuf {
    let slug = board.name.slug();
    if let Some(chosen) = from_environment("VSPCAM_STATE_DIR") {
        return chosen.join(slug);
    }
    // Once the service has a board, a calibration kept anywhere else would never be applied.
    let system = Path::new(SYSTEM_STATE).join(&slug);
    let is_the_services = !board.capture.is_simulated() && system.try_exists().unwrap_or(true);
    let personal = from_environment("XDG_STATE_HOME")
        .or_else(|| Some(from_environment("HOME")?.join(".local/state")))
        .filter(|_| !is_the_services && !is_ours_to_write(SYSTEM_STATE));
    personal.map_or(system, |personal| personal.join("vspcam").join(slug))
}

/// Creates the state directory, and checks that it can be written.
pub fn make_state_directory(board: &Board) -> Result<PathBuf> {
    let directory = state_directory(board);
    make_directory_for_service(&directory).map(|()| directory)
}

/// A directory that root makes goes to its parent's owner, so that the service can write there.
pub fn make_directory_for_service(directory: &Path) -> Result<()> {
    let failed = |error| {
        Error::io("write to", directory, error)
            .with_remedy("give this user access to it, or name another place in VSPCAM_STATE_DIR")
    };
    if !directory.is_dir() {
        fs::create_dir_all(directory).map_err(failed)?;
        if geteuid().is_root() {
            let parent = fs::metadata(directory.join("..")).map_err(failed)?;
            lchown(directory, Some(parent.uid()), Some(parent.gid())).map_err(failed)?;
        }
    }
    access(directory, AccessFlags::W_OK).map_err(|errno| failed(errno.into()))
}

fn personal_runtime() -> PathBuf {
    from_environment("XDG_RUNTIME_DIR").map_or_else(
        || env::temp_dir().join(format!("vspcam-{}", geteuid())),
        |dir| dir.join("vspcam"),
    )
}

fn is_mine(directory: &Path) -> bool {
    fs::symlink_metadata(directory).is_ok_and(|found| found.uid() == geteuid().as_raw())
}

/// Everywhere that a daemon within this user's reach may have its socket.
pub fn runtime_directories() -> Vec<PathBuf> {
    if let Some(chosen) = from_environment("VSPCAM_RUNTIME_DIR") {
        return vec![chosen];
    }
    let personal = Some(personal_runtime()).filter(|directory| is_mine(directory));
    personal.into_iter().chain([SYSTEM_RUNTIME.into()]).collect()
}

/// Creates the directory for this process's socket and lock.
pub fn make_runtime_directory() -> Result<PathBuf> {
    const REMEDY: &str = "name another place in VSPCAM_RUNTIME_DIR";
    let shared = from_environment("VSPCAM_RUNTIME_DIR")
        .or_else(|| is_ours_to_write(SYSTEM_RUNTIME).then(|| SYSTEM_RUNTIME.into()));
    let is_personal = shared.is_none();
    let directory = shared.unwrap_or_else(personal_runtime);
    let made = DirBuilder::new()
        .recursive(true)
        .mode(if is_personal { 0o700 } else { 0o755 })
        .create(&directory);
    made.map_err(|error| Error::io("create", &directory, error).with_remedy(REMEDY))?;
    if is_personal && !is_mine(&directory) {
        return Err(Error::new(format!("{} belongs to another user", directory.display()), REMEDY));
    }
    Ok(directory)
}

pub fn socket(directory: &Path, name: &Name) -> PathBuf {
    directory.join(format!("{}.sock", name.slug()))
}
