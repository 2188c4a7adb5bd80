//! One lane: the reference, and what runs where there is no vector unit.

use std::ops::{Add, Sub};

use bytemuck::{Pod, Zeroable};

use super::{Kernel, Lanes, Pieces};

pub fn run(kernel: impl Kernel) {
    kernel.run::<One>();
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct One(i16);

// SAFETY: a packed integer has no padding, and every bit pattern is valid.
unsafe impl Zeroable for One {}
// SAFETY: as above.
unsafe impl Pod for One {}

impl Add for One {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl Sub for One {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }
}

impl Lanes for One {
    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn saturating_add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.wrapping_abs())
    }

    #[inline(always)]
    fn shift_left(self, bits: i16) -> Self {
        Self(self.0 << bits)
    }

    #[inline(always)]
    fn shift_right(self, bits: i16) -> Self {
        Self(self.0 >> bits)
    }

    #[inline(always)]
    fn scale(self, other: Self) -> Self {
        Self(((i32::from(self.0) * i32::from(other.0) + 0x4000) >> 15) as i16)
    }

    #[inline(always)]
    fn unsigned_min(self, other: Self) -> Self {
        Self((self.0 as u16).min(other.0 as u16) as i16)
    }

    #[inline(always)]
    fn unsigned_saturating_sub(self, other: Self) -> Self {
        Self((self.0 as u16).saturating_sub(other.0 as u16) as i16)
    }

    #[inline(always)]
    fn unsigned_scale(self, other: Self) -> Self {
        Self(((u32::from(self.0 as u16) * u32::from(other.0 as u16)) >> 16) as i16)
    }

    #[inline(always)]
    fn split(run: [Self; 2]) -> [Self; 2] {
        run
    }

    #[inline(always)]
    fn weave(halves: [Self; 2]) -> [Self; 2] {
        halves
    }

    #[inline(always)]
    fn pieces(values: [Self; 2], table: &Pieces) -> [[Self; 2]; 2] {
        let [first, second] = [piece(values[0], table), piece(values[1], table)];
        [[first[0], second[0]], [first[1], second[1]]]
    }
}

#[inline(always)]
fn piece(value: One, table: &Pieces) -> [One; 2] {
    let step = (value.0 >> 5).clamp(0, 255) as usize;
    let index = table.fine[step.min(15)].max(table.coarse[step >> 4]);
    let index = usize::from(index & 15);
    [
        One(i16::from_le_bytes([table.slopes[0][index], table.slopes[1][index]])),
        One(i16::from_le_bytes([table.offsets[0][index], table.offsets[1][index]])),
    ]
}
