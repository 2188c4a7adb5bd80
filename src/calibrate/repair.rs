//! Replacing hot and dead pixels from their neighbours.

use super::Defects;
use super::grid::neighbour;
use crate::frame::Layout;

/// A bad sample, and the nearest good ones of its colour: left and right, above and below.
#[derive(Debug)]
pub struct Repair {
    at: u32,
    pairs: [[u32; 2]; 2],
}

impl Repair {
    /// How many samples of a cluster are stepped over to reach a good one.
    const REACH: isize = 8;

    pub fn plan<'a>(layout: &Layout, maps: impl Iterator<Item = &'a Defects>) -> Vec<Self> {
        let mut bad = Vec::new();
        for defects in maps {
            let rows = if defects.layout.size.height == 1 { layout.active.rows() } else { 0..1 };
            let stride = layout.samples_per_row();
            bad.extend(rows.flat_map(|y| defects.at.iter().map(move |at| y * stride + at)));
        }
        bad.sort_unstable();
        bad.dedup();
        let repair = |&at: &usize| {
            let good = |across: isize, down: isize| {
                let ray =
                    (1..=Self::REACH).map_while(|n| neighbour(layout, at, (across * n, down * n)));
                ray.into_iter().find(|other| bad.binary_search(other).is_err())
            };
            let sides = [[good(-1, 0), good(1, 0)], [good(0, -1), good(0, 1)]];
            let [row, column] = sides.map(|[a, b]| Some([a? as u32, b? as u32]));
            let lone = sides.into_iter().flatten().flatten().next().map(|only| [only as u32; 2]);
            let first = row.or(column).or(lone)?;
            Some(Self { at: at as u32, pairs: [first, column.unwrap_or(first)] })
        };
        bad.iter().filter_map(repair).collect()
    }

    /// Takes the pair that agrees better, which is the one along an edge and not across it.
    pub fn apply(&self, samples: &mut [u16]) {
        let [row, column] = self.pairs.map(|pair| pair.map(|at| samples[at as usize]));
        let [a, b] = std::cmp::min_by_key(row, column, |[a, b]| a.abs_diff(*b));
        samples[self.at as usize] = a.midpoint(b);
    }
}
