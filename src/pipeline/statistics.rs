//! What the automatic controls know of a frame.

use super::black::Tracker;
use crate::frame::{Cfa, Layout};

/// The picture is divided into this many zones each way.
const GRID: usize = 16;
/// Places sampled each way: enough to average noise away, at a small cost at any size.
const SAMPLES: usize = 6 * GRID;
/// Sensors bend before they clip.
const CLIPPED: f32 = 0.98;
/// One code in the sums, which are of whole numbers as those take fewer instructions on ARM.
const CODE: i32 = 256;

/// Light is linear, before white balance, with black at 0 and white at 1.
#[derive(Debug, Clone)]
pub struct Statistics {
    /// The masked pixels' level, if the board has any.
    pub black: Option<f32>,
    /// The mean light, with green counted twice.
    pub mean: f32,
    /// The share of the picture where a colour is clipped.
    pub clipped: f32,
    /// Each zone's mean red, green and blue, leaving out what is clipped; zero if all of it is.
    pub zones: [[f32; 3]; GRID * GRID],
}

/// Where one of a place's four values is. They are red, two greens and blue, whatever the sensor.
#[derive(Clone, Copy)]
struct Site {
    below: usize,
    /// Samples on from the place's first.
    along: usize,
    /// Which of its pixel's samples it is.
    sample: usize,
}

fn sites(cfa: Cfa) -> [Site; 4] {
    let Some(pattern) = cfa.bayer() else {
        let samples = if cfa == Cfa::Rgb { [0, 1, 1, 2] } else { [0; 4] };
        return samples.map(|sample| Site { below: 0, along: sample, sample });
    };
    let mut sites = [0, 1, 2, 3].map(|at| Site { below: at / 2, along: at % 2, sample: 0 });
    sites.sort_unstable_by_key(|site| pattern[site.below][site.along]);
    sites
}

pub fn gather(
    layout: &Layout,
    samples: &[u16],
    tracker: &Tracker,
    black: Option<f32>,
    white: u16,
) -> Statistics {
    let (sites, each) = (sites(layout.cfa), layout.cfa.samples_per_pixel());
    let cell = if layout.cfa.bayer().is_some() { 2 } else { 1 };
    let (columns, rows) = (layout.active.width / cell, layout.active.height / cell);
    let (across, down) = (columns.min(SAMPLES), rows.min(SAMPLES));
    let range = (f32::from(white) - tracker.highest()).max(1.0) * CODE as f32;
    let clips_at = (CLIPPED * range) as i32;

    let mut places = [(0, 0); SAMPLES];
    for (i, place) in places.iter_mut().enumerate().take(across) {
        *place = ((2 * i + 1) * columns / (2 * across) * cell * each, i * GRID / across);
    }
    // The sums and the count of each zone's places that are not clipped.
    let mut kept = [[([0; 4], 0u16); GRID]; GRID];
    let (mut sum, mut clipped) = (0, 0);
    for j in 0..down {
        let (y, zones) = ((2 * j + 1) * rows / (2 * down) * cell, &mut kept[j * GRID / down]);
        let lines = sites.map(|Site { below, along, sample }| {
            let row = (layout.active.y + y + below) * layout.samples_per_row();
            let level = tracker.level(y + below, sample).clamp(-65535.0, 65535.0);
            (&samples[row + layout.active.x * each + along..], (level * CODE as f32 + 0.5) as i32)
        });
        for &(x, zone) in &places[..across] {
            let light = lines.map(|(codes, black)| i32::from(codes[x].min(white)) * CODE - black);
            sum += i64::from(light.iter().sum::<i32>());
            if light.iter().any(|&light| light >= clips_at) {
                clipped += 1;
            } else {
                let (sums, count) = &mut zones[zone];
                sums.iter_mut().zip(light).for_each(|(sum, light)| *sum += light);
                *count += 1;
            }
        }
    }
    let zones = std::array::from_fn(|zone| {
        let (sums, count) = kept[zone / GRID][zone % GRID];
        let [red, first, second, blue] =
            sums.map(|sum| sum as f32 / (range * f32::from(count.max(1))));
        [red, (first + second) / 2.0, blue]
    });
    let total = (across * down).max(1) as f32;
    Statistics {
        black,
        mean: sum as f32 / (4.0 * range * total),
        clipped: clipped as f32 / total,
        zones,
    }
}
