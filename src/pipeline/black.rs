//! Follows the black level row by row in the masked pixels.
//!
//! A row's masked pixels give its level, plus noise that would show as stripes if it were all
//! subtracted. So the levels are split into the frame's mean, slow drift and each row's own
//! offset, and each part is kept only as far as it stands above the noise expected in it.

use crate::frame::{Layout, Rect};

/// Drift is the mean over this many rows either side.
const DRIFT_REACH: usize = 8;
/// A masked pixel this many standard deviations from its row's level is hot.
const HOT: f32 = 6.0;
/// A row this many standard errors from its neighbours is a real band, however rare bands are.
const CERTAIN: f32 = 5.0;
/// Enough pixels to tell which of them are hot.
const PROBES: usize = 5;
/// The median of the difference between two noisy values, in standard deviations of one.
const MEDIAN_DIFFERENCE: f32 = 0.954;
/// Rows that the pixel noise is judged from.
const NOISE_ROWS: usize = 256;

pub struct Tracker {
    layout: Layout,
    /// For each sample of a pixel, the black code of each active row.
    rows: Vec<Vec<f32>>,
    /// The masked pixels of one sample, side by side.
    masked: Vec<u16>,
    /// These two have a value for each masked row.
    levels: Vec<f32>,
    drift: Vec<f32>,
    differences: Vec<f32>,
}

impl Tracker {
    pub fn new(layout: Layout) -> Self {
        let masked_rows = layout.black.map_or(0, |black| black.height);
        Self {
            layout,
            rows: vec![vec![0.0; layout.active.height]; layout.cfa.samples_per_pixel()],
            masked: Vec::with_capacity(layout.black.map_or(0, |black| black.size().pixels())),
            levels: vec![0.0; masked_rows],
            drift: vec![0.0; masked_rows],
            differences: Vec::with_capacity(NOISE_ROWS),
        }
    }

    /// The black code of an active row's `sample`th samples, as of the last `measure`.
    pub fn level(&self, row: usize, sample: usize) -> f32 {
        self.rows[sample][row]
    }

    pub fn highest(&self) -> f32 {
        self.rows.iter().flatten().fold(f32::MIN, |most, &level| most.max(level))
    }

    /// Returns the masked pixels' mean level. With none, black is `nominal` throughout.
    pub fn measure(&mut self, samples: &[u16], nominal: i32) -> Option<f32> {
        let channels = self.rows.len();
        let measured = self.layout.black.map(|area| {
            let sum: f32 = (0..channels).map(|channel| self.track(samples, area, channel)).sum();
            sum / channels as f32
        });
        // Below zero the masked pixels clip, and say nothing of where black is.
        if measured.is_none() || nominal < 0 {
            self.rows.iter_mut().for_each(|rows| rows.fill(nominal as f32));
        }
        measured
    }

    fn track(&mut self, samples: &[u16], area: Rect, channel: usize) -> f32 {
        self.gather(samples, area, channel);
        let reach = (HOT * self.rough_noise(area)) as u16;
        let rows = self.masked.chunks_exact(area.width);
        for (level, row) in self.levels.iter_mut().zip(rows.clone()) {
            *level = row_level(row, reach);
        }
        let judged = rows.zip(&self.levels).step_by(area.height.div_ceil(NOISE_ROWS));
        let pixels = judged.len() * area.width;
        let variances = judged.map(|(row, &level)| row_variance(row, level, reach));
        let mut error = variances.sum::<f32>() / pixels as f32;
        if area.width < PROBES {
            error = self.median_filter();
        }

        let mean = (self.levels.iter().map(|&level| f64::from(level)).sum::<f64>()
            / area.height as f64) as f32;
        self.levels.iter_mut().for_each(|level| *level -= mean);
        running_mean(&self.levels, &mut self.drift);
        self.levels.iter_mut().zip(&self.drift).for_each(|(level, drift)| *level -= drift);
        shrink(&mut self.levels, error);
        shrink(&mut self.drift, error / (2 * DRIFT_REACH + 1) as f32);

        let active = self.layout.active.rows();
        let beside = area.y < active.end && active.start < area.rows().end;
        for (level, y) in self.rows[channel].iter_mut().zip(active) {
            let nearest = y.saturating_sub(area.y).min(area.height - 1);
            let drift = if beside { self.drift[nearest] } else { 0.0 };
            let own = if area.rows().contains(&y) { self.levels[nearest] } else { 0.0 };
            *level = mean + drift + own;
        }
        mean
    }

    /// Each row's pixels are a cache miss. A loop that does nothing else waits for many at once.
    fn gather(&mut self, samples: &[u16], area: Rect, channel: usize) {
        self.masked.clear();
        for row in self.layout.rows(samples, area) {
            match self.rows.len() {
                1 => self.masked.extend_from_slice(row),
                each => self.masked.extend(row[channel..].iter().step_by(each)),
            }
        }
    }

    /// A pixel's standard deviation, from neighbours in a row so that banding is no part of it.
    fn rough_noise(&mut self, area: Rect) -> f32 {
        let rows = self.masked.chunks_exact(area.width).step_by(area.height.div_ceil(NOISE_ROWS));
        let pairs_a_row = (NOISE_ROWS / area.height).clamp(1, area.width);
        self.differences.clear();
        for (index, row) in rows.enumerate() {
            for pair in index..index + pairs_a_row {
                let [a, b] = [pair, pair + 1].map(|x| row[x % area.width]);
                self.differences.push(a.abs_diff(b).into());
            }
        }
        // Half a code more, as whole codes hide noise below that.
        median(&mut self.differences) / MEDIAN_DIFFERENCE + 0.5
    }

    /// Finds hot pixels by the rows above and below, where a row has too few to do it.
    /// Returns the variance of a row's level.
    fn median_filter(&mut self) -> f32 {
        let (before, count) = (&mut self.drift, self.levels.len());
        before.copy_from_slice(&self.levels);
        if count < 3 {
            return 0.0;
        }
        for (y, level) in self.levels.iter_mut().enumerate() {
            let first = y.saturating_sub(1).min(count - 3);
            *level = median(&mut [before[first], before[first + 1], before[first + 2]]);
        }
        self.differences.clear();
        let pairs = before.windows(2).step_by(count.div_ceil(NOISE_ROWS));
        self.differences.extend(pairs.map(|pair| (pair[0] - pair[1]).abs()));
        (median(&mut self.differences) / MEDIAN_DIFFERENCE + 0.5).powi(2)
    }
}

/// The mean of a row's pixels that lie within `reach` of a typical one.
fn row_level(row: &[u16], reach: u16) -> f32 {
    let mut probes: [u16; PROBES] =
        std::array::from_fn(|probe| row[(2 * probe + 1) * row.len() / (2 * PROBES)]);
    // Two rounds of a bubble sort: hot pixels are commoner than dead ones, so the second
    // lowest is typical.
    for sorted in 0..2 {
        for i in (sorted + 1..PROBES).rev() {
            let (a, b) = (probes[i - 1], probes[i]);
            (probes[i - 1], probes[i]) = (a.min(b), a.max(b));
        }
    }
    let typical = probes[1];
    let (mut count, mut sum) = (0, 0);
    for &code in row {
        let sound = u16::from(code.abs_diff(typical) <= reach);
        count += sound;
        sum += u32::from(code & sound.wrapping_neg());
    }
    (f64::from(sum) / f64::from(count)) as f32
}

/// The variance of a row's pixels that lie within `reach` of its level.
fn row_variance(row: &[u16], level: f32, reach: u16) -> f32 {
    let centre = (level + 0.5) as u16;
    let (mut count, mut squares) = (0, 0);
    for &code in row {
        let offset = code.abs_diff(centre);
        let sound = u16::from(offset <= reach);
        count += sound;
        squares += u64::from(offset & sound.wrapping_neg()).pow(2);
    }
    let about_level = squares as f32 - f32::from(count) * (level - f32::from(centre)).powi(2);
    about_level.max(0.0) / f32::from(count.max(2) - 1)
}

fn median(values: &mut [f32]) -> f32 {
    *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1
}

fn running_mean(values: &[f32], means: &mut [f32]) {
    let mut sum: f64 = values.iter().take(DRIFT_REACH).map(|&value| f64::from(value)).sum();
    let value = |y: Option<usize>| y.and_then(|y| values.get(y)).map_or(0.0, |&v| f64::from(v));
    for (y, mean) in means.iter_mut().enumerate() {
        sum += value(Some(y + DRIFT_REACH)) - value(y.checked_sub(DRIFT_REACH + 1));
        let window = y.saturating_sub(DRIFT_REACH)..values.len().min(y + DRIFT_REACH + 1);
        *mean = sum as f32 / window.len() as f32;
    }
}

/// Keeps the share of `values` that noise of variance `error` does not explain.
fn shrink(values: &mut [f32], error: f32) {
    let certain = CERTAIN * CERTAIN * error;
    let power = values.iter().map(|value| (value * value).min(certain)).sum::<f32>();
    let share = (1.0 - error * values.len() as f32 / power).max(0.0);
    for value in values {
        if *value * *value <= certain {
            *value *= share;
        }
    }
}
