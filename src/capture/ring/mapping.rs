//! Memory that hardware shares. Unless it is cached, it takes only whole, aligned words.

use std::fs::File;
use std::io;
use std::rc::Rc;
use std::sync::atomic::{Ordering, fence};

use memmap2::{MmapOptions, MmapRaw};

use crate::frame::InPlace;

/// The widest plain load. Each load from uncached memory is a bus transaction of its own.
#[cfg(target_arch = "aarch64")]
type Wide = std::arch::aarch64::uint8x16_t;
#[cfg(target_arch = "x86_64")]
type Wide = std::arch::x86_64::__m128i;
#[cfg(target_abi = "eabihf")]
type Wide = [u64; 4];
#[cfg(not(any(target_arch = "aarch64", target_arch = "x86_64", target_abi = "eabihf")))]
type Wide = u64;

const WIDE: usize = size_of::<Wide>();

/// # Safety
/// `from` must be aligned, and readable.
#[inline(always)]
unsafe fn copy_word(from: *const Wide, to: &mut Wide) {
    #[cfg(target_abi = "eabihf")]
    // SAFETY: both are aligned and one word long. Every armhf has these registers, NEON or not.
    unsafe {
        std::arch::asm!(
            "vldm {}, {{d0-d3}}", "vstm {}, {{d0-d3}}", in(reg) from, in(reg) to,
            out("d0") _, out("d1") _, out("d2") _, out("d3") _, options(nostack, preserves_flags),
        );
    }
    #[cfg(not(target_abi = "eabihf"))]
    // SAFETY: the caller's promises, and any bits are a valid word.
    unsafe {
        *to = from.read_volatile()
    };
}

/// `length` bytes that begin `lead` bytes into the pages at `offset` of a device.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub offset: u64,
    pub lead: usize,
    pub length: usize,
}

impl Extent {
    /// The pages are faulted in at once: a fault after the device had gone would be a SIGBUS.
    fn options(self) -> MmapOptions {
        let mut options = MmapOptions::new();
        let length = (self.lead + self.length).next_multiple_of(WIDE);
        options.offset(self.offset).len(length).populate();
        options
    }
}

/// A bank of 32-bit little-endian registers.
pub struct Registers {
    map: MmapRaw,
    lead: usize,
}

impl Registers {
    pub fn map(file: &File, extent: Extent) -> io::Result<Self> {
        if extent.lead % 4 != 0 {
            return Err(io::Error::other("its registers are not aligned"));
        }
        Ok(Self { map: extent.options().map_raw(file)?, lead: extent.lead })
    }

    pub fn read(&self, offset: usize) -> u32 {
        // What a register says of the ring must not be reordered with reads of the ring.
        fence(Ordering::SeqCst);
        // SAFETY: `register` gives an aligned pointer into the live mapping.
        let value = unsafe { self.register(offset).read_volatile() };
        fence(Ordering::SeqCst);
        u32::from_le(value)
    }

    pub fn write(&self, offset: usize, value: u32) {
        fence(Ordering::SeqCst);
        // SAFETY: as in `read`; the mapping is writable, and no reference points into it.
        unsafe { self.register(offset).write_volatile(value.to_le()) }
    }

    fn register(&self, offset: usize) -> *mut u32 {
        let offset = self.lead + offset;
        assert!(offset % 4 == 0 && offset + 4 <= self.map.len());
        self.map.as_mut_ptr().wrapping_add(offset).cast()
    }
}

/// Memory that may be uncached, where `memcpy` can fault, and may change while it is read.
pub struct Window {
    map: Rc<MmapRaw>,
    lead: usize,
    copy: Vec<Wide>,
}

impl Window {
    pub fn map(file: &File, extent: Extent) -> io::Result<Self> {
        let map = Rc::new(extent.options().map_raw_read_only(file)?);
        Ok(Self { map, lead: extent.lead, copy: Vec::new() })
    }

    /// These bytes where they are, which is only for cached memory. They stay mapped for as long
    /// as the result lives.
    pub fn in_place(&self, offset: usize, length: usize) -> Rc<dyn InPlace> {
        let start = self.lead + offset;
        assert!(start % 2 == 0 && start + length <= self.map.len());
        Rc::new(Words { map: Rc::clone(&self.map), start, count: length / 2 })
    }

    /// A copy of these bytes.
    pub fn read(&mut self, offset: usize, length: usize) -> &[u8] {
        let start = self.lead + offset;
        let (first, end) = (start / WIDE * WIDE, (start + length).next_multiple_of(WIDE));
        assert!(end <= self.map.len());
        self.copy.resize((end - first) / WIDE, bytemuck::Zeroable::zeroed());
        let words = self.map.as_ptr().wrapping_add(first).cast::<Wide>();
        for (n, copy) in self.copy.iter_mut().enumerate() {
            // SAFETY: the mapping starts on a page, so the word is aligned, and it ends at or
            // before `end`.
            unsafe { copy_word(words.add(n), copy) }
        }
        &bytemuck::cast_slice(&self.copy)[start - first..][..length]
    }
}

#[derive(Debug)]
struct Words {
    map: Rc<MmapRaw>,
    start: usize,
    count: usize,
}

impl InPlace for Words {
    fn codes(&self) -> &[u16] {
        // SAFETY: they are aligned and inside the live mapping, and any bits are a valid code. The
        // hardware leaves them alone until it has gone round the ring. As under a sequence lock,
        // that is checked for afterwards, behind a fence, and what was read is then thrown away.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().add(self.start).cast(), self.count) }
    }
}
