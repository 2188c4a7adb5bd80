//! Keeps the CPU's cache out of the way of a ring that is mapped cached.
//!
//! u-dma-buf and vspcam-capture take the same commands.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use nix::errno::Errno;

use crate::capture::device::{Class, Node, gone, refusal};
use crate::error::{Error, Result};

/// The kernel's `DMA_FROM_DEVICE`.
const FROM_DEVICE: u64 = 2;
const FOR_CPU: &str = "sync_for_cpu";

pub struct Cache {
    pub for_cpu: Sync,
    pub for_device: Sync,
}

impl Cache {
    /// `None` if the device has no cached memory, or the hardware keeps the cache right by itself.
    pub fn of(class: Class, node: &Node) -> Result<Option<Self>> {
        let parent = node.sysfs.join("device");
        match class {
            // Old versions of the module have no such attribute, and syncing is always safe.
            Class::DmaBuffer if node.number("dma_coherent") != Ok(1) => {
                Self::open(class, node, &node.sysfs).map(Some)
            }
            Class::Uio if parent.join(FOR_CPU).exists() => {
                Self::open(class, node, &parent).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn open(class: Class, node: &Node, directory: &Path) -> Result<Self> {
        let sync = |name| {
            let path = directory.join(name);
            let file = File::options().write(true).open(&path);
            let file = file.map_err(|error| refusal(class, &path, error))?;
            Ok(Sync { file, path, device: node.path.clone() })
        };
        Ok(Self { for_cpu: sync(FOR_CPU)?, for_device: sync("sync_for_device")? })
    }
}

/// The attribute that hands part of the buffer to one side.
pub struct Sync {
    file: File,
    path: PathBuf,
    device: PathBuf,
}

impl Sync {
    pub fn range(&self, offset: usize, length: usize) -> Result<()> {
        // The low four bits are not part of the length.
        let length = length.next_multiple_of(16) as u64;
        let command = ((offset as u64) << 32) | length | (FROM_DEVICE << 2) | 1;
        let mut text = [0; 18];
        write!(&mut text[..], "{command:#018x}")
            .and_then(|()| self.file.write_all_at(&text, 0))
            .map_err(|error| match error.raw_os_error().map(Errno::from_raw) {
                Some(Errno::ENODEV) => gone(&self.device),
                _ => Error::io("write", &self.path, error),
            })
    }
}
