//! Eight lanes of NEON, which every 64-bit ARM processor has.

use std::arch::aarch64::*;
use std::ops::{Add, Sub};

use bytemuck::{Pod, Zeroable};

use super::{Kernel, Lanes, Pieces};

pub fn run(kernel: impl Kernel) {
    kernel.run::<Neon>();
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Neon(int16x8_t);

// SAFETY: a packed vector of integers has no padding, and every bit pattern is valid.
unsafe impl Zeroable for Neon {}
// SAFETY: as above.
unsafe impl Pod for Neon {}

macro_rules! neon {
    ($instructions:expr) => {
        // SAFETY: NEON is part of the architecture, and none of these touches memory.
        unsafe { $instructions }
    };
}

macro_rules! signed {
    ($($method:ident: $instruction:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(neon!($instruction(self.0, other.0)))
        }
    )*};
}

macro_rules! unsigned {
    ($($method:ident: $instruction:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(neon!(vreinterpretq_s16_u16($instruction(self.unsigned(), other.unsigned()))))
        }
    )*};
}

impl Neon {
    #[inline(always)]
    fn unsigned(self) -> uint16x8_t {
        neon!(vreinterpretq_u16_s16(self.0))
    }
}

impl Add for Neon {
    type Output = Self;
    signed!(add: vaddq_s16);
}

impl Sub for Neon {
    type Output = Self;
    signed!(sub: vsubq_s16);
}

impl Lanes for Neon {
    signed!(saturating_add: vqaddq_s16, min: vminq_s16, max: vmaxq_s16, scale: vqrdmulhq_s16);
    unsigned!(unsigned_min: vminq_u16, unsigned_saturating_sub: vqsubq_u16);

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self(neon!(vdupq_n_s16(value)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(neon!(vabsq_s16(self.0)))
    }

    #[inline(always)]
    fn shift_left(self, bits: i16) -> Self {
        Self(neon!(vshlq_s16(self.0, vdupq_n_s16(bits))))
    }

    #[inline(always)]
    fn shift_right(self, bits: i16) -> Self {
        self.shift_left(-bits)
    }

    #[inline(always)]
    fn unsigned_scale(self, other: Self) -> Self {
        let (a, b) = (self.unsigned(), other.unsigned());
        Self(neon!(vuzp2q_s16(
            vreinterpretq_s16_u32(vmull_u16(vget_low_u16(a), vget_low_u16(b))),
            vreinterpretq_s16_u32(vmull_high_u16(a, b)),
        )))
    }

    #[inline(always)]
    fn split([a, b]: [Self; 2]) -> [Self; 2] {
        neon!([Self(vuzp1q_s16(a.0, b.0)), Self(vuzp2q_s16(a.0, b.0))])
    }

    #[inline(always)]
    fn weave([a, b]: [Self; 2]) -> [Self; 2] {
        neon!([Self(vzip1q_s16(a.0, b.0)), Self(vzip2q_s16(a.0, b.0))])
    }

    #[inline(always)]
    fn pieces([a, b]: [Self; 2], table: &Pieces) -> [[Self; 2]; 2] {
        let steps = neon!(vqshrun_high_n_s16::<5>(vqshrun_n_s16::<5>(a.0), b.0));
        let fine = look_up(table.fine, steps);
        let coarse = look_up(table.coarse, neon!(vshrq_n_u8::<4>(steps)));
        let pieces = neon!(vmaxq_u8(fine, coarse));
        [words(table.slopes, pieces), words(table.offsets, pieces)]
    }
}

#[inline(always)]
fn look_up(table: [u8; 16], indices: uint8x16_t) -> uint8x16_t {
    let table = bytemuck::cast::<_, Neon>(table).0;
    neon!(vqtbl1q_u8(vreinterpretq_u8_s16(table), indices))
}

#[inline(always)]
fn words(table: [[u8; 16]; 2], indices: uint8x16_t) -> [Neon; 2] {
    let (low, high) = (look_up(table[0], indices), look_up(table[1], indices));
    neon!([
        Neon(vreinterpretq_s16_u8(vzip1q_u8(low, high))),
        Neon(vreinterpretq_s16_u8(vzip2q_u8(low, high))),
    ])
}
