//! A number for each pixel of a tile and its margin, in one flat array.
//!
//! A filter runs straight through the array, off the end of each row and into the next. That
//! spoils only the margin, and leaves one long loop that the compiler can vectorise.

use std::ops::{Index, IndexMut, Range};

/// The pixels that a tile finishes. Both are even, so that every tile has the same colour order.
pub const COLUMNS: usize = 160;
pub const ROWS: usize = 64;
/// How far the filters reach, one after another.
pub const MARGIN: usize = 14;

/// The steps to a pixel's neighbours.
pub const RIGHT: usize = 1;
pub const DOWN: usize = COLUMNS + 2 * MARGIN;

/// Room for one filter's reach beyond the first and last rows.
const GUARD: usize = 4 * DOWN;
const AREA: usize = (ROWS + 2 * MARGIN) * DOWN;
const LENGTH: usize = GUARD + AREA + GUARD;

/// Its length is a constant, which is what removes the bounds checks.
pub struct Plane([f32; LENGTH]);

/// The index of a pixel, counted from the margin's corner.
#[inline(always)]
pub fn at(x: usize, y: usize) -> usize {
    GUARD + y * DOWN + x
}

/// Every index of a tile that finishes `rows` rows.
#[inline(always)]
pub fn indices(rows: usize) -> Range<usize> {
    GUARD..GUARD + AREA.min((rows + 2 * MARGIN) * DOWN)
}

impl Default for Plane {
    fn default() -> Self {
        Self([0.0; LENGTH])
    }
}

impl Plane {
    /// The sum of the values `step` either side of `i`.
    #[inline(always)]
    pub fn pair(&self, i: usize, step: usize) -> f32 {
        self[i - step] + self[i + step]
    }

    /// The sum of five values `step` apart, about `i`.
    #[inline(always)]
    pub fn five(&self, i: usize, step: usize) -> f32 {
        self[i] + self.pair(i, step) + self.pair(i, 2 * step)
    }

    /// By how much a value exceeds the mean of the four nearest of its colour.
    #[inline(always)]
    pub fn detail(&self, i: usize) -> f32 {
        self[i] - (self.pair(i, 2 * RIGHT) + self.pair(i, 2 * DOWN)) / 4.0
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[f32] {
        &self.0[at(0, y)..][..DOWN]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [f32] {
        &mut self.0[at(0, y)..][..DOWN]
    }
}

impl Index<usize> for Plane {
    type Output = f32;

    #[inline(always)]
    fn index(&self, i: usize) -> &f32 {
        &self.0[i]
    }
}

impl IndexMut<usize> for Plane {
    #[inline(always)]
    fn index_mut(&mut self, i: usize) -> &mut f32 {
        &mut self.0[i]
    }
}
