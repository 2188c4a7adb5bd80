//! Finding samples by place and colour, and the order statistics that ignore bad ones.

use crate::frame::{Cfa, Layout, Rect};

/// Where the samples of `area` are in a frame, row by row.
pub fn indices(layout: &Layout, area: Rect) -> impl Iterator<Item = usize> + Clone + use<> {
    let (each, stride) = (layout.cfa.samples_per_pixel(), layout.samples_per_row());
    area.rows()
        .flat_map(move |y| y * stride + area.x * each..y * stride + area.columns().end * each)
}

/// From a sample to the next of its kind: samples across, and rows down.
pub fn period(cfa: Cfa) -> (usize, usize) {
    if cfa.bayer().is_some() { (2, 2) } else { (cfa.samples_per_pixel(), 1) }
}

/// 0 for red or mono, 1 for green and 2 for blue.
pub fn colour(layout: &Layout, at: usize) -> usize {
    let (x, y) = (at % layout.samples_per_row(), at / layout.samples_per_row());
    match layout.cfa.bayer() {
        Some(colours) => colours[(y ^ layout.active.y) & 1][(x ^ layout.active.x) & 1],
        None => x % layout.cfa.samples_per_pixel(),
    }
}

/// The sample of the same kind so many periods across and down from `at`, if it is active.
pub fn neighbour(layout: &Layout, at: usize, (across, down): (isize, isize)) -> Option<usize> {
    let (stride, (columns, rows)) = (layout.samples_per_row(), period(layout.cfa));
    let x = (at % stride).checked_add_signed(across * columns as isize)?;
    let y = (at / stride).checked_add_signed(down * rows as isize)?;
    let each = layout.cfa.samples_per_pixel();
    let active = layout.active.x * each..layout.active.columns().end * each;
    (active.contains(&x) && layout.active.rows().contains(&y)).then_some(y * stride + x)
}

/// `values` with each active sample replaced by the median of the eight like it around it.
pub fn surroundings(layout: &Layout, values: &[f32]) -> Vec<f32> {
    let around = if layout.active.height == 1 {
        [-4, -3, -2, -1, 1, 2, 3, 4].map(|across| (across, 0))
    } else {
        [(-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1)]
    };
    let (mut medians, mut near) = (values.to_vec(), Vec::new());
    for at in indices(layout, layout.active) {
        near.clear();
        near.extend(around.iter().filter_map(|&way| neighbour(layout, at, way)).map(|i| values[i]));
        medians[at] = quantile(&mut near, 0.5).unwrap_or(values[at]);
    }
    medians
}

/// The value that `fraction` of the others lie below. Reorders them.
pub fn quantile<T: Copy + Into<f64>>(values: &mut [T], fraction: f64) -> Option<T> {
    let rank = (values.len().checked_sub(1)? as f64 * fraction).round() as usize;
    Some(*values.select_nth_unstable_by(rank, |a, b| (*a).into().total_cmp(&(*b).into())).1)
}

/// The mean of the values less their outliers, which unlike the median resolves part of a code.
pub fn level(values: impl Iterator<Item = f32>) -> f32 {
    let mut values: Vec<f32> = values.collect();
    let median = quantile(&mut values, 0.5).unwrap_or(0.0);
    let reach = 5.0 * spread(values.iter().map(|value| value - median)) + 2.0;
    values.retain(|value| (value - median).abs() <= reach);
    (values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len().max(1) as f64) as f32
}

/// The standard deviation of the normal part of `residuals`, from their median size.
pub fn spread(residuals: impl Iterator<Item = f32>) -> f32 {
    const SIGMA_PER_MEDIAN: f32 = 1.4826;
    let mut sizes: Vec<f32> = residuals.map(f32::abs).collect();
    SIGMA_PER_MEDIAN * quantile(&mut sizes, 0.5).unwrap_or(0.0)
}

/// The level of a frame's masked pixels, if it has any.
pub fn masked_level(layout: &Layout, values: &[f32]) -> Option<f32> {
    layout.black.map(|black| level(indices(layout, black).map(|at| values[at])))
}

/// The fraction of the active samples that pass `test`.
pub fn share(layout: &Layout, test: impl Fn(usize) -> bool) -> f32 {
    let all = layout.active.size().pixels() * layout.cfa.samples_per_pixel();
    indices(layout, layout.active).filter(|&at| test(at)).count() as f32 / all as f32
}
