//! A curve of sixteen straight pieces, in tables that one shuffle instruction can index.

use std::sync::OnceLock;

use super::lanes::STEP;

/// The curve is flat outside this many values from 0.
pub const DOMAIN: usize = 256 * STEP as usize;

/// The curve at every value, taken as unsigned, so that none has to be brought into the domain.
pub(super) type Table = [i16; 1 << 16];

/// A value's step is `value / STEP`, brought between 0 and 255. Its piece makes of it
/// `(value << 3).scale(slope) + offset`.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Pieces {
    /// The first 16 steps lie in piece `fine[step]`, and the rest in `coarse[step / 16]`.
    /// `coarse[0]` is 0 and the pieces rise, so vector code looks up both and takes the greater.
    pub fine: [u8; 16],
    pub coarse: [u8; 16],
    /// Low bytes, then high bytes.
    pub slopes: [[u8; 16]; 2],
    pub offsets: [[u8; 16]; 2],
    /// For AVX-512, the slopes and the offsets themselves: of `coarse` from 1 on, then of `fine`.
    pub words: [[i16; 32]; 2],
}

#[repr(C)]
pub struct Curve {
    pub(super) pieces: Pieces,
    table: OnceLock<Box<Table>>,
}

/// For loops that use no curve.
pub(super) static FLAT: Curve = Curve {
    pieces: Pieces {
        fine: [0; 16],
        coarse: [0; 16],
        slopes: [[0; 16]; 2],
        offsets: [[0; 16]; 2],
        words: [[0; 32]; 2],
    },
    table: OnceLock::new(),
};

impl Curve {
    /// The pieces meet at the steps in `knots`, where the curve has these heights. The first and
    /// last piece must be flat, knots past 16 must be multiples of 16, and one must be 128, where
    /// `value << 3` changes sign.
    pub fn new(knots: [u8; 17], heights: [i32; 17]) -> Self {
        let (mut slopes, mut offsets) = ([0; 16], [0; 16]);
        for i in 0..16 {
            // Shifted left, a step is 256.
            let (rise, steps) = (heights[i + 1] - heights[i], i32::from(knots[i + 1] - knots[i]));
            let slope = (rise * 128 / steps).min(i16::MAX.into());
            let at_knot = (i32::from(knots[i] as i8) * slope + 64) >> 7;
            (slopes[i], offsets[i]) = (slope as i16, (heights[i] - at_knot) as i16);
        }
        let piece = |step| knots[..16].partition_point(|&knot| usize::from(knot) <= step) - 1;
        let bytes =
            |words: [i16; 16]| [0, 1].map(|byte| words.map(|word| word.to_le_bytes()[byte]));
        let step_of = |place: usize| if place < 16 { 16 * (place + 1) } else { place - 16 };
        let pieces = Pieces {
            fine: std::array::from_fn(|step| piece(step) as u8),
            coarse: std::array::from_fn(|sixteens| piece(16 * sixteens) as u8),
            slopes: bytes(slopes),
            offsets: bytes(offsets),
            words: [slopes, offsets].map(|of| std::array::from_fn(|at| of[piece(step_of(at))])),
        };
        Self { pieces, table: OnceLock::new() }
    }

    /// To look values up is the quickest way without shuffle instructions.
    pub(super) fn table(&self) -> &Table {
        self.table.get_or_init(|| {
            let Pieces { fine, coarse, slopes, offsets, .. } = self.pieces;
            let mut table: Box<Table> = vec![0; 1 << 16].try_into().expect("it is that long");
            for (step, values) in table[..DOMAIN].chunks_exact_mut(STEP as usize).enumerate() {
                let piece = usize::from(if step < 16 { fine[step] } else { coarse[step / 16] });
                let [slope, offset] = [slopes, offsets]
                    .map(|[low, high]| i32::from(i16::from_le_bytes([low[piece], high[piece]])));
                for (light, value) in (step as i16 * STEP..).zip(values) {
                    *value = (((i32::from(light << 3) * slope + 0x4000) >> 15) + offset) as i16;
                }
            }
            let (bottom, top) = (table[0], table[DOMAIN - 1]);
            table[DOMAIN..1 << 15].fill(top);
            table[1 << 15..].fill(bottom);
            table
        })
    }
}
