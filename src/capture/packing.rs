//! How codes lie in memory, and getting them out.

use crate::vector::formulas::{Mipi12, Reverse, Rewire, Widen, reversing, rewiring};
use crate::vector::{Given, Instructions};

/// What holds the samples of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Word,
    Byte,
    /// The high bytes of four samples, then a byte of their low bits, the first sample's lowest.
    Mipi10,
    /// The same with two samples.
    Mipi12,
}

impl Container {
    pub const NAMES: [(&str, Self); 4] =
        [("16", Self::Word), ("8", Self::Byte), ("mipi10", Self::Mipi10), ("mipi12", Self::Mipi12)];

    pub fn bits(self) -> u32 {
        match self {
            Self::Word => 16,
            Self::Byte => 8,
            Self::Mipi10 => 10,
            Self::Mipi12 => 12,
        }
    }

    /// The bytes that a line of `samples` takes. A packed line ends on a whole group.
    pub fn bytes(self, samples: usize) -> usize {
        match self {
            Self::Word => samples * 2,
            Self::Byte => samples,
            Self::Mipi10 => samples.div_ceil(4) * 5,
            Self::Mipi12 => samples.div_ceil(2) * 3,
        }
    }
}

/// The shape of one transfer, and what the wiring has done to its codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Packing {
    pub rows: usize,
    pub samples_per_row: usize,
    /// Bytes from the start of one row to the next.
    pub stride: usize,
    pub container: Container,
    /// The width of a captured sample. One narrower than the chip's holds the code's high bits.
    pub depth: u32,
    /// The width of the chip's codes.
    pub bits: u32,
    pub big_endian: bool,
    /// The bits of a captured sample that are wired.
    pub mask: u16,
    /// How far up in the sample the code sits.
    pub shift: u32,
    pub reverse_bits: bool,
    /// The samples at the start of each row that belong to the end of the row before.
    pub latency: usize,
}

impl Packing {
    /// Whole frames, with no padding and nothing miswired.
    pub fn plain(layout: &crate::frame::Layout, container: Container) -> Self {
        Self {
            rows: layout.size.height,
            samples_per_row: layout.samples_per_row(),
            stride: container.bytes(layout.samples_per_row()),
            container,
            depth: container.bits(),
            bits: layout.bits,
            big_endian: false,
            mask: u16::MAX,
            shift: 0,
            reverse_bits: false,
            latency: 0,
        }
    }

    /// Whether the bytes are already the codes, with nothing between the rows.
    pub fn is_plain_codes(&self) -> bool {
        let Self { container, big_endian, mask, shift, reverse_bits, latency, .. } = *self;
        (container, big_endian) == (Container::Word, cfg!(target_endian = "big"))
            && (mask, shift, reverse_bits, latency) == (u16::MAX, 0, false, 0)
            && self.depth >= self.bits
            && self.stride == self.row_bytes()
    }

    pub fn row_bytes(&self) -> usize {
        self.container.bytes(self.samples_per_row)
    }

    /// The bytes up to the last sample; hardware need not write the last row's padding.
    pub fn bytes(&self) -> usize {
        (self.rows - 1) * self.stride + self.row_bytes()
    }

    /// Turns one row's bytes into codes.
    ///
    /// Bits above the chip's width are kept, so that a wrong setting can be told from the frame.
    pub fn unpack(&self, bytes: &[u8], codes: &mut [u16]) {
        let (instructions, count) = (Instructions::fastest(), codes.len());
        let given = Given::nothing();
        match self.container {
            Container::Word => bytemuck::cast_slice_mut(codes).copy_from_slice(&bytes[..2 * count]),
            Container::Byte => instructions.run(Widen, count.div_ceil(2), [bytes], [codes], given),
            Container::Mipi10 => instructions.unpack_mipi10(bytes, codes),
            Container::Mipi12 => {
                instructions.run(Mipi12, count.div_ceil(4), [bytes], [codes], given)
            }
        }
        self.rewire(instructions, codes);
    }

    /// The row is in the first-level cache by now, so a second loop over it costs little.
    fn rewire(&self, instructions: Instructions, codes: &mut [u16]) {
        let wired = self.bits.min(self.depth);
        let up = self.bits - wired;
        let moves = (self.mask, self.shift, if self.reverse_bits { 0 } else { up });
        let (pairs, given) =
            (codes.len().div_ceil(2), Given::values(rewiring(moves.0, moves.1, moves.2)));
        if self.container == Container::Word && self.big_endian != cfg!(target_endian = "big") {
            instructions.update(Rewire::<true>, pairs, [codes], given);
        } else if moves != (u16::MAX, 0, 0) {
            instructions.update(Rewire::<false>, pairs, [codes], given);
        }
        if self.reverse_bits {
            let given = Given::values(reversing(wired, up));
            instructions.update(Reverse, codes.len(), [codes], given);
        }
    }
}

/// The memory that holds one transfer.
pub(super) trait Bytes {
    fn at(&mut self, offset: usize, length: usize) -> &[u8];
}

impl Bytes for &[u8] {
    fn at(&mut self, offset: usize, length: usize) -> &[u8] {
        &self[offset..offset + length]
    }
}
