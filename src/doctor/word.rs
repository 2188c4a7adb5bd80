//! How the code lies in the captured word: byte order, bit order and shift.
//!
//! Read the right way, a pixel changes little from one frame to the next; read any other way, its
//! noise lands in high bits. The black level then gives the scale, and so the shift.

use super::survey::Survey;
use super::{Finding, levels};
use crate::board::Board;

/// With more low bits lost than this, black says too little.
const MOST_LOST_BITS: i32 = 4;

/// What would put the words right, on top of what the board file does already.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Decoding {
    swapped: bool,
    reversed: bool,
    /// Below zero, bits are lost.
    pub shift: i32,
    bits: u32,
}

impl Decoding {
    /// `None` if the bits that are used fit no code of the chip's width.
    pub fn find(survey: &Survey) -> Option<Self> {
        let (bits, used) = (survey.layout.bits, survey.ever_high());
        let fitting = |swapped, reversed, least| {
            (least..=16 - bits as i32)
                .map(move |shift| Self { swapped, reversed, shift, bits })
                .filter(move |decoding| decoding.apply(used).count_ones() == used.count_ones())
        };
        let orders = [(false, false), (false, true), (true, false), (true, true)].into_iter();
        let all = orders.flat_map(|(swapped, reversed)| fitting(swapped, reversed, 0));
        let (Self { swapped, reversed, .. }, _) = least(all, |each| each.roughness(survey))?;

        let shifts = fitting(swapped, reversed, if reversed { 0 } else { -MOST_LOST_BITS });
        let by_black = least(shifts, |each| each.black_error(survey));
        if let Some((decoding, _)) = by_black.filter(|(_, error)| *error <= 0.5) {
            return Some(decoding);
        }
        // One idle line at the bottom is more likely stuck; several mean a shift.
        let shifts: Vec<_> = fitting(swapped, reversed, 0).collect();
        let (lowest, highest) = (*shifts.first()?, *shifts.last()?);
        Some(if lowest.shift == 0 && (reversed || highest.shift < 2) { lowest } else { highest })
    }

    pub fn apply(self, word: u16) -> u16 {
        let word = if self.swapped { word.swap_bytes() } else { word };
        let word = if self.shift < 0 { word << -self.shift } else { word >> self.shift };
        let spare = 16 - self.bits;
        if self.reversed { word.reverse_bits() >> spare } else { word & (u16::MAX >> spare) }
    }

    /// The bits that it takes to write down every pixel's change between two frames.
    fn roughness(self, survey: &Survey) -> f64 {
        let change = |[a, b]: [u16; 2]| self.apply(a).abs_diff(self.apply(b));
        survey.pairs().map(|pair| f64::from(16 - change(pair).leading_zeros())).sum()
    }

    /// How far black is from where it was set, as a share of what a clamp is allowed.
    fn black_error(self, survey: &Survey) -> f64 {
        let rounding = f64::from((1u32 << (-self.shift).max(0)) - 1) / 2.0;
        let worst = levels::black_errors(survey, |word| self.apply(word))
            .map(|(_, error)| (error + rounding).abs())
            .reduce(f64::max);
        worst.map_or(f64::INFINITY, |worst| worst / levels::tolerance(&survey.layout))
    }
}

/// The first of the cheapest, with its cost.
fn least(
    decodings: impl Iterator<Item = Decoding>,
    cost: impl Fn(Decoding) -> f64,
) -> Option<(Decoding, f64)> {
    decodings.map(|each| (each, cost(each))).min_by(|a, b| a.1.total_cmp(&b.1))
}

pub fn findings(board: &Board, decoding: Option<Decoding>, survey: &Survey) -> Vec<Finding> {
    let packing = &board.capture.packing;
    let Some(decoding) = decoding else {
        return vec![Finding::fault(
            "spare bits",
            format!(
                "the words use bits {:#06x}, more than the chip's {}",
                survey.ever_high(),
                survey.layout.bits
            ),
            format!(
                "tie the unused inputs low, or set capture.data_mask to the wired ones, \
                 as in {:#06x}",
                survey.layout.full_scale() << packing.shift
            ),
        )];
    };
    let bytes = if decoding.swapped {
        let order = if packing.big_endian { "little" } else { "big" };
        let remedy = format!("set capture.byte_order = \"{order}\"");
        Finding::fault("byte order", "the two bytes of each word are swapped", remedy)
    } else {
        Finding::fine("byte order", "as the board file says")
    };
    let bits = if decoding.reversed {
        let remedy = format!("set capture.reverse_bits = {}", !packing.reverse_bits);
        Finding::fault("bit order", "the data lines are in reverse order", remedy)
    } else {
        Finding::fine("bit order", "as the board file says")
    };
    vec![bytes, bits, alignment(decoding, packing.shift as i32, survey)]
}

fn alignment(decoding: Decoding, present: i32, survey: &Survey) -> Finding {
    let (shift, wanted) = (decoding.shift, present + decoding.shift);
    let top_is_used = decoding.apply(survey.ever_high()) >> (decoding.bits - 1) == 1;
    if shift == 0 && (top_is_used || decoding.black_error(survey) <= 1.0) {
        return Finding::fine("alignment", "the code sits where the board file says");
    }
    if shift == 0 {
        return Finding::undecided(
            "alignment",
            "the top bit never rose and black gave no scale; try with more light",
        );
    }
    let way = if shift > 0 { "up" } else { "down" };
    let remedy = if wanted >= 0 {
        format!("set capture.shift = {wanted}")
    } else {
        format!("move every data line {} up at the capture hardware; low bits are lost", -wanted)
    };
    let plural = if shift.abs() == 1 { "" } else { "s" };
    let cause = format!("the data is shifted {way} by {} bit{plural} in the word", shift.abs());
    Finding::fault("alignment", cause, remedy)
}
