//! A formula as a loop in Rust.

use std::marker::PhantomData;

use bytemuck::Pod;

use super::MOST;
use super::call::Given;
use super::curve::Curve;
use super::lanes::{Formula, Lanes, MOST_STREAMS, Step};

/// Lanes that Rust can hold in a register.
pub trait Vector: Lanes + Pod {
    const COUNT: usize = size_of::<Self>() / 2;
    /// As much of a curve as `bend` needs, in a form that can stay in registers.
    type Tables<'a>;

    fn tables(curve: &Curve) -> Self::Tables<'_>;
    fn bend(light: [Self; 2], tables: &Self::Tables<'_>) -> [Self; 2];

    #[inline(always)]
    fn prefetch(_place: *const u16) {}

    /// As [`Lanes::split`] into three, or else as [`Lanes::weave`] of three.
    #[inline(always)]
    fn reordered<const SPLIT: bool>(vectors: [Self; 3]) -> [Self; 3] {
        let (mut from, mut to) = ([0i16; 3 * MOST], [0i16; 3 * MOST]);
        bytemuck::cast_slice_mut(&mut from)[0] = vectors;
        for lane in 0..Self::COUNT {
            for third in 0..3 {
                let (woven, apart) = (3 * lane + third, third * Self::COUNT + lane);
                if SPLIT { to[apart] = from[woven] } else { to[woven] = from[apart] }
            }
        }
        bytemuck::cast_slice(&to)[0]
    }
}

/// Vectors that are only as aligned as an `E`. RISC-V moves unaligned words byte by byte.
#[repr(C, packed(2))]
struct Among<E, V>([E; 0], Unaligned<V>);

#[repr(C, packed)]
struct Unaligned<V>(V);

/// # Safety
/// As for a [`Loop`](super::call::Loop), whose streams are aligned for `A` and for `B`.
#[inline(always)]
pub unsafe extern "C" fn run<F: Formula, V: Vector, A, B>(
    steps: usize,
    reads: *const *const u8,
    writes: *const *mut u8,
    given: &Given<'_>,
) {
    let (mut from, mut to) =
        ([std::ptr::null(); MOST_STREAMS], [std::ptr::null_mut(); MOST_STREAMS]);
    // SAFETY: the caller gives a pointer for each of the formula's streams.
    unsafe {
        from[..F::READS.len()].copy_from_slice(std::slice::from_raw_parts(reads, F::READS.len()));
        to[..F::WRITES.len()].copy_from_slice(std::slice::from_raw_parts(writes, F::WRITES.len()));
    }
    // No store can alias these copies, so the compiler may keep them in registers.
    let (given, tables) = (*given, V::tables(given.curve));
    for number in 0..steps {
        F::step(&mut Place::<F, V, A, B> {
            number,
            steps,
            from,
            to,
            read: [0; MOST_STREAMS],
            written: [0; MOST_STREAMS],
            given: &given,
            tables: &tables,
            formula: PhantomData,
        });
    }
}

/// The checks here are of constants, and cost nothing once they are optimised.
struct Place<'a, 'b, F, V: Vector, A, B> {
    number: usize,
    steps: usize,
    from: [*const u8; MOST_STREAMS],
    to: [*mut u8; MOST_STREAMS],
    /// The vectors of each stream that this step has been through.
    read: [usize; MOST_STREAMS],
    written: [usize; MOST_STREAMS],
    given: &'a Given<'b>,
    tables: &'a V::Tables<'b>,
    formula: PhantomData<(F, A, B)>,
}

impl<F: Formula, V: Vector, A, B> Place<'_, '_, F, V, A, B> {
    #[inline(always)]
    fn next_write<const N: usize>(&self, stream: usize) -> *mut Among<B, [V; N]> {
        assert!(self.written[stream] + N <= F::WRITES[stream]);
        let vectors = self.number * F::WRITES[stream] + self.written[stream];
        self.to[stream].cast::<V>().wrapping_add(vectors).cast()
    }
}

impl<F: Formula, V: Vector, A, B> Step<V> for Place<'_, '_, F, V, A, B> {
    #[inline(always)]
    fn read<const N: usize>(&mut self, stream: usize) -> [V; N] {
        let vectors = self.number * F::READS[stream] + self.read[stream];
        self.read[stream] += N;
        assert!(self.read[stream] <= F::READS[stream]);
        // SAFETY: it is within this step's share of the stream, and any bits are a vector.
        unsafe { self.from[stream].cast::<V>().add(vectors).cast::<Among<A, [V; N]>>().read().1.0 }
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, stream: usize, values: [V; N]) {
        // SAFETY: it is within this step's share of the stream.
        unsafe { self.next_write::<N>(stream).write(Among([], Unaligned(values))) };
        self.written[stream] += N;
    }

    #[inline(always)]
    fn present<const N: usize>(&self, stream: usize) -> [V; N] {
        // SAFETY: as for `read`.
        unsafe { self.next_write::<N>(stream).read().1.0 }
    }

    #[inline(always)]
    fn read_woven<const N: usize>(&mut self, stream: usize) -> [V; N] {
        let mut values = self.read::<N>(stream);
        match &mut values[..] {
            [a, b] => [*a, *b] = V::split([*a, *b]),
            [a, b, c] => [*a, *b, *c] = V::reordered::<true>([*a, *b, *c]),
            _ => const { assert!(N == 2 || N == 3) },
        }
        values
    }

    #[inline(always)]
    fn write_woven<const N: usize>(&mut self, stream: usize, mut values: [V; N]) {
        match &mut values[..] {
            [a, b] => [*a, *b] = V::weave([*a, *b]),
            [a, b, c] => [*a, *b, *c] = V::reordered::<false>([*a, *b, *c]),
            _ => const { assert!(N == 2 || N == 3) },
        }
        self.write(stream, values);
    }

    #[inline(always)]
    fn gather(&self, on: usize) -> [V; 2] {
        assert!(on < F::GATHERS);
        // SAFETY: there are starts for each step, and the line reaches far enough past them all.
        unsafe {
            let ([first, second], line) = (*self.given.starts.add(self.number), self.given.line);
            [
                line.add(first as usize + on).cast::<Among<i16, V>>().read().1.0,
                line.add(second as usize + on).cast::<Among<i16, V>>().read().1.0,
            ]
        }
    }

    #[inline(always)]
    fn known(&self, which: usize) -> V {
        V::splat(self.given.known[which])
    }

    #[inline(always)]
    fn bend(&self, light: [V; 2]) -> [V; 2] {
        V::bend(light, self.tables)
    }

    #[inline(always)]
    fn prefetch(&self) {
        let upcoming = self.given.upcoming.wrapping_add(2 * self.number * V::COUNT);
        // The stores of the next row would otherwise wait for memory, and hold up all that follows.
        let each = F::WRITES[0] * V::COUNT;
        let next_row = self.to[0].cast::<u16>().wrapping_add((self.steps + self.number) * each);
        for (first, length) in [(upcoming, 2 * V::COUNT), (next_row, each)] {
            for line in 0..length.div_ceil(MOST) {
                V::prefetch(first.wrapping_add(line * MOST));
            }
        }
    }
}
