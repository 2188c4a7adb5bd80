//! Data lines that are stuck or bridged.
//!
//! A bit that never changes proves nothing: the scene may never have reached it. The proof is a
//! carry. When noise takes the bits below it from nearly all ones to nearly all zeros, a sound
//! bit must change. So must a bit that the black level calls for.

use super::survey::Survey;
use super::{Finding, levels};
use crate::board::Board;

const TOPIC: &str = "data lines";
/// Things that move in the scene can look like a few carries.
const LEAST_CARRIES: u32 = 8;

struct Activity {
    /// `[bit][length]`: carries into `bit` that changed only the lowest `length` bits.
    carries: [[u32; 17]; 16],
    /// For each bit, those that have ever differed from it.
    differed: [u16; 16],
}

impl Activity {
    fn of(survey: &Survey, wired: u16) -> Self {
        let mut activity = Self { carries: [[0; 17]; 16], differed: [0; 16] };
        for [a, b] in survey.pairs() {
            let changed = 16 - (a ^ b).leading_zeros() as usize;
            for bit in 0..survey.layout.bits as usize {
                let unlike = |code: u16| if (code >> bit) & 1 == 1 { !code } else { code };
                activity.differed[bit] |= unlike(a) | unlike(b);
                let below = ((1 << bit) - 1) & wired;
                let (low, high) = ((a & below).min(b & below), (a & below).max(b & below));
                let carried = a != b && low <= below / 16 && high >= below - below / 16;
                activity.carries[bit][changed] += u32::from(carried);
            }
        }
        activity
    }

    /// Whether `bit` has had to change while all above `highest` stayed as they were.
    fn was_tried(&self, bit: usize, highest: usize) -> bool {
        self.carries[bit][..=highest + 1].iter().sum::<u32>() >= LEAST_CARRIES
    }
}

pub fn findings(board: &Board, survey: &Survey) -> Vec<Finding> {
    let wired = wired_lines(board);
    let activity = Activity::of(survey, wired);
    let (ever_high, ever_low) = (survey.ever_high(), survey.ever_low());
    let has = |set: u16, bit: usize| (set >> bit) & 1 == 1;
    let (live, still): (Vec<usize>, Vec<usize>) =
        (0..16).filter(|&bit| has(wired, bit)).partition(|&bit| has(ever_high & ever_low, bit));

    let (stuck, mut untried): (Vec<usize>, Vec<usize>) = still
        .into_iter()
        .partition(|&bit| activity.was_tried(bit, 15) || explains_black(survey, bit));
    let mut findings: Vec<Finding> = stuck
        .iter()
        .map(|&bit| stuck_line(bit, has(ever_high, bit), untried.iter().any(|&other| other > bit)))
        .collect();
    for (index, &one) in live.iter().enumerate() {
        for &other in live[index + 1..].iter().filter(|&&bit| !has(activity.differed[one], bit)) {
            if activity.was_tried(one, other) {
                findings.push(Finding::fault(
                    TOPIC,
                    format!("bits {one} and {other} are bridged: they are always equal"),
                    "look for a short between those two lines (bit 0 is the least significant)",
                ));
            } else {
                untried.extend([one, other]);
            }
        }
    }
    untried.sort_unstable();
    untried.dedup();
    if !untried.is_empty() {
        let bits: Vec<String> = untried.iter().map(usize::to_string).collect();
        findings.push(Finding::undecided(
            TOPIC,
            format!(
                "nothing in view exercised bit {}; show it a scene that runs from dark to bright",
                bits.join(", ")
            ),
        ));
    } else if findings.is_empty() {
        findings.push(Finding::fine(TOPIC, format!("all {} change on their own", live.len())));
    }
    findings
}

/// Whether black is out in some trial, and in each such trial by just this bit's worth.
fn explains_black(survey: &Survey, bit: usize) -> bool {
    let tolerance = levels::tolerance(&survey.layout);
    let worth = if (survey.ever_high() >> bit) & 1 == 1 { 1 << bit } else { -1 << bit };
    let errors = levels::black_errors(survey, |code| code).map(|(_, error)| error);
    let mut wrong = errors.filter(|error| error.abs() > tolerance).peekable();
    wrong.peek().is_some() && wrong.all(|error| (error - f64::from(worth)).abs() <= tolerance)
}

fn stuck_line(bit: usize, high: bool, below_idle_lines: bool) -> Finding {
    let (level, rail) = if high { ("high", "the supply") } else { ("low", "ground") };
    let or_bridged = if below_idle_lines { ", or to a higher line" } else { "" };
    Finding::fault(
        TOPIC,
        format!("bit {bit} is stuck {level}"),
        format!(
            "look for a break in that line, or a short to {rail}{or_bridged} (bit 0 is the least \
             significant)"
        ),
    )
}

/// The bits of a code that the board file says are captured.
fn wired_lines(board: &Board) -> u16 {
    let packing = &board.capture.packing;
    let count = packing.bits.min(packing.depth);
    let lines = (packing.mask >> packing.shift) & (u16::MAX >> (16 - count));
    let lines = if packing.reverse_bits { lines.reverse_bits() >> (16 - count) } else { lines };
    lines << (packing.bits - count)
}
