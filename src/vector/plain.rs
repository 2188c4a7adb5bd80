//! One lane: the reference, and what runs on a processor that has no code of its own.

use std::ops::{Add, BitAnd, Sub};

use bytemuck::{Pod, Zeroable};

use super::call::Given;
use super::curve::{Curve, Table};
use super::lanes::{Formula, Lanes};
use super::native::{self, Vector};

/// # Safety
/// As for [`native::run`].
pub unsafe extern "C" fn run<F: Formula, A, B>(
    steps: usize,
    reads: *const *const u8,
    writes: *const *mut u8,
    given: &Given<'_>,
) {
    let [a, b, c, d, e, f] = std::array::from_fn(|at| match F::WRITES.get(at) {
        // SAFETY: the stream is this long, and is lent to the loop alone.
        Some(size) => unsafe { std::slice::from_raw_parts_mut(*writes.add(at), 2 * size * steps) },
        None => &mut [],
    });
    // SAFETY: the caller's promises are passed on.
    unsafe { run_apart::<F, A, B>(steps, reads, given, a, b, c, d, e, f) }
}

/// Only an argument of its own tells the compiler that a stream overlaps no other. It can then
/// vectorise the loop, if the program is built for a processor that has vectors.
#[inline(never)]
#[expect(clippy::too_many_arguments)]
unsafe fn run_apart<F: Formula, A, B>(
    steps: usize,
    reads: *const *const u8,
    given: &Given<'_>,
    a: &mut [u8],
    b: &mut [u8],
    c: &mut [u8],
    d: &mut [u8],
    e: &mut [u8],
    f: &mut [u8],
) {
    let writes = [a, b, c, d, e, f].map(<[u8]>::as_mut_ptr);
    const { assert!(F::WRITES.len() <= 6) };
    // SAFETY: as above.
    unsafe { native::run::<F, One, A, B>(steps, reads, writes.as_ptr(), given) }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct One(i16);

// SAFETY: it is an integer.
unsafe impl Zeroable for One {}
// SAFETY: as above.
unsafe impl Pod for One {}

macro_rules! binary {
    ($($method:ident: |$a:ident, $b:ident| $value:expr),* $(,)?) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            let ($a, $b) = (self.0, other.0);
            Self($value)
        }
    )*};
}

impl Add for One {
    type Output = Self;
    binary!(add: |a, b| a.wrapping_add(b));
}

impl Sub for One {
    type Output = Self;
    binary!(sub: |a, b| a.wrapping_sub(b));
}

impl BitAnd for One {
    type Output = Self;
    binary!(bitand: |a, b| a & b);
}

impl Lanes for One {
    binary! {
        saturating_add: |a, b| a.saturating_add(b),
        min: |a, b| a.min(b),
        max: |a, b| a.max(b),
        unsigned_min: |a, b| (a as u16).min(b as u16) as i16,
        unsigned_saturating_sub: |a, b| (a as u16).saturating_sub(b as u16) as i16,
        distance: |a, b| (i32::from(a) - i32::from(b)).abs() as i16,
        mean: |a, b| ((i32::from(a) + i32::from(b)) >> 1) as i16,
        times: |a, b| a.wrapping_mul(b),
        scale: |a, b| ((i32::from(a) * i32::from(b) + 0x4000) >> 15) as i16,
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self(value)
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
    fn scale_two([a, b]: [Self; 2], [c, d]: [Self; 2]) -> Self {
        let sum = i32::from(a.0) * i32::from(c.0) + i32::from(b.0) * i32::from(d.0);
        Self(((sum + 0x4000) >> 15).clamp(i16::MIN.into(), i16::MAX.into()) as i16)
    }

    #[inline(always)]
    fn split(run: [Self; 2]) -> [Self; 2] {
        run
    }

    #[inline(always)]
    fn weave(halves: [Self; 2]) -> [Self; 2] {
        halves
    }
}

impl Vector for One {
    type Tables<'a> = &'a Table;

    #[inline(always)]
    fn tables(curve: &Curve) -> Self::Tables<'_> {
        curve.table()
    }

    #[inline(always)]
    fn bend([a, b]: [Self; 2], table: &Self::Tables<'_>) -> [Self; 2] {
        [Self(table[usize::from(a.0 as u16)]), Self(table[usize::from(b.0 as u16)])]
    }

    #[inline(always)]
    fn reordered<const SPLIT: bool>(vectors: [Self; 3]) -> [Self; 3] {
        vectors
    }
}
