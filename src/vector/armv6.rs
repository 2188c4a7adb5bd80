//! Two lanes in an ordinary register, for 32-bit ARM without NEON. These instructions came with
//! ARMv6, so every armhf processor has them.

use std::arch::asm;
use std::ops::{Add, BitAnd, Sub};

use bytemuck::{Pod, Zeroable};

use super::curve::{Curve, DOMAIN, Table};
use super::lanes::{Lanes, factor};
use super::native::Vector;

/// Added to a product, to round it.
const HALF: u32 = 0x4000;

/// The first lane is the low half.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Two(u32);

// SAFETY: it is an integer.
unsafe impl Zeroable for Two {}
// SAFETY: as above.
unsafe impl Pod for Two {}

/// The result is operand 0. It must be `out` if it is written before the last input is read.
/// A subtraction notes which lanes did not go below 0, and `sel` picks by that.
macro_rules! arm {
    ($result:ident, $($line:literal)+, $($input:expr),+) => {{
        let result;
        // SAFETY: these instructions only compute, in registers.
        unsafe {
            asm!($($line),+, $result(reg) result, $(in(reg) $input),+, options(pure, nomem, nostack))
        };
        Two(result)
    }};
}

macro_rules! binary {
    ($($method:ident: $result:ident $($line:literal)+),* $(,)?) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            arm!($result, $($line)+, self.0, other.0)
        }
    )*};
}

impl Add for Two {
    type Output = Self;
    binary!(add: lateout "sadd16 {}, {}, {}");
}

impl Sub for Two {
    type Output = Self;
    binary!(sub: lateout "ssub16 {}, {}, {}");
}

impl BitAnd for Two {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Two {
    /// Takes the low half of each.
    #[inline(always)]
    fn of(first: u32, second: u32) -> Self {
        arm!(lateout, "pkhbt {}, {}, {}, lsl #16", first, second)
    }

    #[inline(always)]
    fn with_high(self, other: Self) -> Self {
        Self(self.0 & 0xffff | other.0 & 0xffff_0000)
    }
}

impl Lanes for Two {
    binary! {
        saturating_add: lateout "qadd16 {}, {}, {}",
        unsigned_saturating_sub: lateout "uqsub16 {}, {}, {}",
        mean: lateout "shadd16 {}, {}, {}",
        min: out "ssub16 {0}, {1}, {2}" "sel {0}, {2}, {1}",
        max: out "ssub16 {0}, {1}, {2}" "sel {0}, {1}, {2}",
        unsigned_min: out "usub16 {0}, {1}, {2}" "sel {0}, {2}, {1}",
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self(u32::from(value as u16) * 0x1_0001)
    }

    #[inline(always)]
    fn distance(self, other: Self) -> Self {
        arm!(out, "ssub16 {0}, {1}, {2}" "sel {0}, {0}, {3}", self.0, other.0, (other - self).0)
    }

    #[inline(always)]
    fn shift_left(self, bits: i16) -> Self {
        Self(self.0 << bits) & Self::splat(-1 << bits)
    }

    #[inline(always)]
    fn shift_right(self, bits: i16) -> Self {
        if bits == 1 {
            return self.mean(Self(0));
        }
        Self::of((self.0 as i16 >> bits) as u32, (self.0 as i32 >> (16 + bits)) as u32)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let high = arm!(lateout, "smultt {}, {}, {}", self.0, other.0);
        Self::of(self.0.wrapping_mul(other.0), high.0)
    }

    #[inline(always)]
    fn scale(self, other: Self) -> Self {
        let low = arm!(lateout, "smlabb {}, {}, {}, {}", self.0, other.0, HALF);
        let high = arm!(lateout, "smlatt {}, {}, {}, {}", self.0, other.0, HALF);
        arm!(lateout, "pkhtb {}, {}, {}, asr #15", high.0 << 1, low.0)
    }

    /// The factor has room to be doubled, which puts each result in a high half.
    #[inline(always)]
    fn share(self, share: f32) -> Self {
        let twice = 2 * i32::from(factor(share));
        let low = arm!(lateout, "smlabb {}, {}, {}, {}", self.0, twice, 2 * HALF);
        let high = arm!(lateout, "smlatb {}, {}, {}, {}", self.0, twice, 2 * HALF);
        Self::split([low, high])[1]
    }

    #[inline(always)]
    fn scale_two(values: [Self; 2], factors: [Self; 2]) -> Self {
        let ([a, b], [c, d]) = (Self::split(values), Self::split(factors));
        let low =
            arm!(lateout, "smlad {0}, {1}, {2}, {3}" "ssat {0}, #16, {0}, asr #15", a.0, c.0, HALF);
        let high =
            arm!(lateout, "smlad {0}, {1}, {2}, {3}" "ssat {0}, #16, {0}, asr #15", b.0, d.0, HALF);
        Self::of(low.0, high.0)
    }

    #[inline(always)]
    fn split([a, b]: [Self; 2]) -> [Self; 2] {
        [Self::of(a.0, b.0), Self(a.0 >> 16).with_high(b)]
    }

    #[inline(always)]
    fn weave(halves: [Self; 2]) -> [Self; 2] {
        Self::split(halves)
    }

    #[inline(always)]
    fn from_bytes([first, second]: [Self; 2]) -> Self {
        Self(first.0 | (second.0 << 8))
    }

    #[inline(always)]
    fn bytes(self) -> [Self; 2] {
        [self & Self::splat(255), Self(self.0 >> 8) & Self::splat(255)]
    }

    #[inline(always)]
    fn reversed(self) -> Self {
        Self(self.0.reverse_bits().rotate_left(16))
    }

    #[inline(always)]
    fn clamp(self, least: i16, most: i16) -> Self {
        match (least, most) {
            (0, 1023) => arm!(lateout, "usat16 {}, #10, {}", self.0),
            _ => self.max(Self::splat(least)).min(Self::splat(most)),
        }
    }
}

impl Vector for Two {
    type Tables<'a> = &'a Table;

    #[inline(always)]
    fn tables(curve: &Curve) -> &Table {
        curve.table()
    }

    #[inline(always)]
    fn bend(mut light: [Self; 2], table: &&Table) -> [Self; 2] {
        const { assert!(DOMAIN == 1 << 13) };
        for two in &mut light {
            let places = arm!(lateout, "usat16 {}, #13, {}", two.0).0 as usize;
            // Only a load of two values can shift its offset, so each brings the next one along.
            // SAFETY: both places are in the domain, and the table has a value past it.
            let [low, high] = unsafe {
                let table = table.as_ptr().cast::<u32>();
                [
                    table.byte_add(2 * (places & 0xffff)).read_unaligned(),
                    table.byte_add(places >> 15).read_unaligned(),
                ]
            };
            *two = Self::of(low, high);
        }
        light
    }

    #[inline(always)]
    fn reordered<const SPLIT: bool>([a, b, c]: [Self; 3]) -> [Self; 3] {
        if SPLIT {
            [a.with_high(b), Self::of(a.0 >> 16, c.0), b.with_high(c)]
        } else {
            [Self::of(a.0, b.0), c.with_high(a), Self::split([b, c])[1]]
        }
    }
}
