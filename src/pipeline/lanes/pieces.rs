//! A curve of sixteen straight pieces, in tables that one shuffle instruction can index.

/// A value's step is `value / STEP`, brought between 0 and 255.
pub const STEP: i16 = 32;

#[derive(Debug, Clone)]
pub struct Pieces {
    /// The first 16 steps lie in piece `fine[step]`, and the rest in `coarse[step / 16]`.
    /// `coarse[0]` is 0 and the pieces rise, so vector code looks up both and takes the greater.
    pub(super) fine: [u8; 16],
    pub(super) coarse: [u8; 16],
    /// Low bytes, then high bytes.
    pub(super) slopes: [[u8; 16]; 2],
    pub(super) offsets: [[u8; 16]; 2],
    /// For AVX-512, the slopes and the offsets themselves: of `coarse` from 1 on, then of `fine`.
    #[allow(dead_code, reason = "other processors and older compilers have no AVX-512")]
    pub(super) words: [[i16; 32]; 2],
}

impl Pieces {
    /// Each piece begins at the step in `starts`. Those past 16 must be multiples of 16.
    pub fn new(starts: [u8; 16], slopes: [i16; 16], offsets: [i16; 16]) -> Self {
        let piece = |step: usize| starts.partition_point(|&start| usize::from(start) <= step) - 1;
        let bytes =
            |words: [i16; 16]| [0, 1].map(|byte| words.map(|word| word.to_le_bytes()[byte]));
        let step_of = |place: usize| if place < 16 { 16 * (place + 1) } else { place - 16 };
        Self {
            fine: std::array::from_fn(|step| piece(step) as u8),
            coarse: std::array::from_fn(|sixteens| piece(16 * sixteens) as u8),
            slopes: bytes(slopes),
            offsets: bytes(offsets),
            words: [slopes, offsets].map(|of| std::array::from_fn(|at| of[piece(step_of(at))])),
        }
    }
}
