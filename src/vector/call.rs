//! Running a formula over slices. The loops check no bounds, so all that is done here.

use bytemuck::Pod;

use super::curve::{Curve, FLAT};
use super::formulas::Listed;
use super::lanes::MOST_KNOWN;
use super::{Instructions, MOST};

/// Takes this many steps through the streams that it reads and writes.
///
/// The processor must have the loop's instructions, and each stream must be long enough, though
/// it need not be aligned for a vector. A formula that gathers needs starts for each step, inside
/// its line.
pub(super) type Loop = unsafe extern "C" fn(usize, *const *const u8, *const *mut u8, &Given<'_>);

/// What a loop needs besides its streams. `build/prelude.h` has the same layout.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Given<'a> {
    pub(super) known: [i16; MOST_KNOWN],
    pub(super) curve: &'a Curve,
    pub(super) upcoming: *const u16,
    pub(super) line: *const i16,
    pub(super) starts: *const [u32; 2],
}

impl<'a> Given<'a> {
    #[inline(always)]
    pub fn nothing() -> Self {
        Self::values([])
    }

    #[inline(always)]
    pub fn values<const N: usize>(values: [i16; N]) -> Self {
        let mut known = [0; MOST_KNOWN];
        known[..N].copy_from_slice(&values);
        let (upcoming, line, starts) = (std::ptr::null(), std::ptr::null(), std::ptr::null());
        Self { known, curve: &FLAT, upcoming, line, starts }
    }

    #[inline(always)]
    pub fn curve(self, curve: &'a Curve) -> Self {
        Self { curve, ..self }
    }

    /// Where to prefetch from. It is only a hint, so the place need not exist.
    #[inline(always)]
    pub fn upcoming(self, upcoming: *const u16) -> Self {
        Self { upcoming, ..self }
    }
}

/// Where in a line each step of a loop gathers its two vectors from.
pub struct Starts {
    pairs: Vec<[u32; 2]>,
    highest: usize,
}

impl Starts {
    pub fn new(pairs: Vec<[u32; 2]>) -> Self {
        Self { highest: pairs.as_flattened().iter().max().map_or(0, |&at| at as usize), pairs }
    }
}

impl Instructions {
    /// Applies a formula to `count` lanes, and to the rest of the vector that they end in. A stream
    /// may end anywhere within that last step, which is slower than if it has room.
    #[inline(always)]
    pub fn run<F: Listed, A: Pod, B: Pod, const I: usize, const O: usize>(
        self,
        _formula: F,
        count: usize,
        reads: [&[A]; I],
        writes: [&mut [B]; O],
        given: Given<'_>,
    ) {
        const { assert!(F::READS.len() == I && F::WRITES.len() == O && F::GATHERS == 0) };
        let steps = count.saturating_add(self.lanes - 1) >> self.lanes.trailing_zeros();
        let lanes = steps << self.lanes.trailing_zeros();
        let (mut from, mut to) = ([std::ptr::null(); I], [std::ptr::null_mut(); O]);
        let mut fits = true;
        for at in 0..I {
            fits &= size_of_val(reads[at]) / (2 * F::READS[at]) >= lanes;
            from[at] = reads[at].as_ptr().cast();
        }
        for at in 0..O {
            fits &= size_of_val(writes[at]) / (2 * F::WRITES[at]) >= lanes;
            to[at] = writes[at].as_mut_ptr().cast();
        }
        let compiled = self.compiled::<F, A, B>();
        if fits {
            // SAFETY: `self` shows that the processor has the instructions. The streams are long
            // enough and hold plain bytes, and the formula does not gather.
            unsafe { compiled(steps, from.as_ptr(), to.as_ptr(), &given) }
        } else {
            let reads = std::array::from_fn(|at| (bytemuck::cast_slice(reads[at]), F::READS[at]));
            let mut sizes = F::WRITES.iter();
            let writes = writes
                .map(|stream| (bytemuck::cast_slice_mut(stream), sizes.next().map_or(0, |&n| n)));
            // SAFETY: as above, and the sizes are the formula's.
            unsafe {
                run_ragged::<I, O>(compiled, steps - 1, 2 * self.lanes, reads, writes, &given)
            }
        }
    }

    /// The same for a formula that reads only what it then replaces.
    #[inline(always)]
    pub fn update<F: Listed, B: Pod, const O: usize>(
        self,
        formula: F,
        count: usize,
        streams: [&mut [B]; O],
        given: Given<'_>,
    ) {
        self.run::<F, u8, B, 0, O>(formula, count, [], streams, given);
    }

    /// Applies a formula that gathers from `line`, for one step at each pair of `starts`.
    #[inline(always)]
    pub fn gather<F: Listed, const O: usize>(
        self,
        _formula: F,
        (line, starts): (&[i16], &Starts),
        weights: &[i16],
        writes: [&mut [i16]; O],
    ) {
        const { assert!(F::READS.len() == 1 && F::WRITES.len() == O) };
        let lanes = starts.pairs.len() * self.lanes;
        assert!(line.len().saturating_sub(F::GATHERS + self.lanes) > starts.highest);
        assert!(weights.len() / F::READS[0] >= lanes);
        let mut to = [std::ptr::null_mut(); O];
        for (at, stream) in writes.into_iter().enumerate() {
            assert!(stream.len() / F::WRITES[at] >= lanes);
            to[at] = stream.as_mut_ptr().cast();
        }
        let given =
            Given { line: line.as_ptr(), starts: starts.pairs.as_ptr(), ..Given::nothing() };
        let from = [weights.as_ptr().cast()];
        // SAFETY: `self` shows that the processor has the instructions; the rest was just checked.
        unsafe {
            self.compiled::<F, i16, i16>()(starts.pairs.len(), from.as_ptr(), to.as_ptr(), &given)
        }
    }
}

/// Takes `whole` steps, and then one more in which padded copies stand in for streams that end.
///
/// # Safety
/// The loop must be fit to run and must not gather. Each stream comes with the number of vectors,
/// of `vector` bytes, that the loop takes of it in a step.
#[inline(never)]
unsafe fn run_ragged<const I: usize, const O: usize>(
    compiled: Loop,
    whole: usize,
    vector: usize,
    reads: [(&[u8], usize); I],
    mut writes: [(&mut [u8], usize); O],
    given: &Given<'_>,
) {
    let rest = |length: usize, size: usize| {
        let used = whole.checked_mul(size * vector).filter(|&used| used <= length);
        used.expect("only the last step may pass the end of a stream")..length
    };
    let rests = reads.map(|(stream, size)| &stream[rest(stream.len(), size)]);
    let ends = writes.each_ref().map(|(stream, size)| rest(stream.len(), *size));
    let mut from = reads.map(|(stream, _)| stream.as_ptr());
    let mut to = writes.each_mut().map(|(stream, _)| stream.as_mut_ptr());
    // SAFETY: `rest` found every stream long enough.
    unsafe { compiled(whole, from.as_ptr(), to.as_ptr(), given) };

    let mut room = [0u16; 8 * MOST];
    let mut room: &mut [u8] = bytemuck::cast_slice_mut(&mut room);
    let mut copy = |rest: &[u8], size: usize| {
        (rest.len() < size * vector).then(|| {
            let copy;
            (copy, room) = std::mem::take(&mut room).split_at_mut(size * vector);
            copy[..rest.len()].copy_from_slice(rest);
            copy
        })
    };
    for at in 0..I {
        from[at] = copy(rests[at], reads[at].1).map_or(rests[at].as_ptr(), |copy| copy.as_ptr());
    }
    let mut copies = [const { None }; O];
    for (at, (stream, size)) in writes.iter_mut().enumerate() {
        let rest = &mut stream[ends[at].clone()];
        copies[at] = copy(rest, *size);
        to[at] = copies[at].as_deref_mut().unwrap_or(rest).as_mut_ptr();
    }
    // SAFETY: every stream now has room for a step.
    unsafe { compiled(1, from.as_ptr(), to.as_ptr(), given) };
    for (((stream, _), end), copy) in writes.into_iter().zip(ends).zip(copies) {
        if let Some(copy) = copy {
            stream[end.clone()].copy_from_slice(&copy[..end.len()]);
        }
    }
}
