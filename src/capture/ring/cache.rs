//! Keeps the CPU's cache out of the way of a u-dma-buf buffer that hardware writes.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::capture::device::{Class, Node, refusal};
use crate::error::{Error, Result};

/// The kernel's `DMA_FROM_DEVICE`.
const FROM_DEVICE: u64 = 2;

pub struct Cache {
    pub for_cpu: Sync,
    pub for_device: Sync,
}

impl Cache {
    /// `None` if the hardware keeps the cache right by itself.
    pub fn of(buffer: &Node) -> Result<Option<Self>> {
        // Old versions of the module have no such attribute, and syncing is always safe.
        if buffer.number("dma_coherent") == Ok(1) {
            return Ok(None);
        }
        let sync = |name| {
            let path = buffer.sysfs.join(name);
            let file = File::options().write(true).open(&path);
            Ok(Sync { file: file.map_err(|error| refusal(Class::DmaBuffer, &path, error))?, path })
        };
        Ok(Some(Self { for_cpu: sync("sync_for_cpu")?, for_device: sync("sync_for_device")? }))
    }
}

/// The attribute that hands part of the buffer to one side.
pub struct Sync {
    file: File,
    path: PathBuf,
}

impl Sync {
    pub fn range(&self, offset: usize, length: usize) -> Result<()> {
        // The low four bits are not part of the length.
        let length = length.next_multiple_of(16) as u64;
        let command = ((offset as u64) << 32) | length | (FROM_DEVICE << 2) | 1;
        let mut text = [0; 18];
        write!(&mut text[..], "{command:#018x}")
            .and_then(|()| self.file.write_all_at(&text, 0))
            .map_err(|error| Error::io("write", &self.path, error))
    }
}
