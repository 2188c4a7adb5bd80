//! The true length of a line: the distance at which the frame's strongest edges come round again.

use super::Finding;
use super::survey::Survey;
use crate::afe::Readout;
use crate::board::Board;

const TOPIC: &str = "line length";
const MOST_EDGES: usize = 1024;
/// Lines over which an edge is followed. An edge that only leans drops out within these.
const LINES: usize = 8;
/// With fewer, an edge that comes round by chance scores as well as a real one.
const FEWEST_LINES: usize = 2 * LINES;
const FEWEST_SAMPLES: usize = 1024;
/// An upright edge scores 1, and noise a few hundredths.
const LEAST_SCORE: f64 = 0.2;

struct Edges {
    /// From each sample to the next of its colour, in the order that they were captured.
    steps: Vec<i16>,
    strongest: Vec<usize>,
}

impl Edges {
    fn of(board: &Board, survey: &Survey, pitch: usize) -> Self {
        let layout = &survey.layout;
        let reach = if layout.cfa.bayer().is_some() { 2 } else { layout.cfa.samples_per_pixel() };
        let fields = if board.afe.readout() == Readout::Fields { 2 } else { 1 };
        let mut steps = Vec::new();
        for row in survey.raised.chunks_exact(layout.samples_per_row()).step_by(fields) {
            let start = steps.len();
            steps.extend(
                row.iter().zip(row.iter().skip(reach)).map(|(a, b)| b.wrapping_sub(*a) as i16),
            );
            steps.resize(start + pitch, 0);
        }
        // The strongest of each stretch, so that no one part of the scene decides.
        let stretch = (steps.len() / MOST_EDGES).max(pitch / 4).max(1);
        let strongest = (0..steps.len()).step_by(stretch).filter_map(|start| {
            (start..steps.len().min(start + stretch)).max_by_key(|&at| steps[at].unsigned_abs())
        });
        Self { strongest: strongest.collect(), steps }
    }

    /// How much of the edges is found again at these multiples of `length`.
    fn score(&self, length: usize, multiples: impl Iterator<Item = usize> + Clone) -> f64 {
        let (mut found, mut whole) = (0i64, 1i64);
        for &at in &self.strongest {
            let step = i64::from(self.steps[at]);
            for later in multiples.clone().map_while(|n| self.steps.get(at + n * length)) {
                found += step * i64::from(*later);
                whole += step * step;
            }
        }
        found as f64 / whole as f64
    }
}

/// `mask_is_dark` settles it: with a wrong length, the picture would drift through the mask.
pub fn finding(board: &Board, survey: &Survey, mask_is_dark: bool) -> Finding {
    let packing = &board.capture.packing;
    let pitch =
        (packing.stride * 8 / packing.container.bits() as usize).max(packing.samples_per_row);
    let fine = Finding::fine(TOPIC, format!("{pitch} samples"));
    if mask_is_dark {
        return fine;
    }
    let edges = Edges::of(board, survey, pitch);
    if edges.steps.len() < FEWEST_SAMPLES.max(FEWEST_LINES * pitch) {
        let why = "the frame is too small to follow an edge down; raise sensor.height";
        return Finding::undecided(TOPIC, why);
    }
    let scores =
        (pitch.div_ceil(2)..=2 * pitch).map(|length| (length, edges.score(length, 1..=LINES)));
    let best = scores.max_by(|a, b| a.1.total_cmp(&b.1));
    let Some((mut length, best)) = best.filter(|(_, score)| *score >= LEAST_SCORE) else {
        return Finding::undecided(TOPIC, "no edge runs down the picture; light the sensor");
    };
    if edges.score(pitch, 1..=LINES) > best / 2.0 {
        return fine;
    }
    // Two or three lines come round as well as one does.
    for parts in [2, 3] {
        let between = (1..=LINES).filter(move |n| n % parts != 0);
        if length % parts == 0 && edges.score(length / parts, between) > best / 3.0 {
            length /= parts;
        }
    }
    let width = length / survey.layout.cfa.samples_per_pixel();
    let mut remedy = format!("set sensor.width = {width}");
    if length > packing.samples_per_row {
        let stride = packing.container.bytes(length);
        remedy += &format!(", or capture.stride = {stride} if the rest is padding");
    }
    Finding::fault(TOPIC, format!("lines seem to have {length} samples, not {pitch}"), remedy)
}
