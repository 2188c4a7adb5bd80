//! Gaussian noise at the price of a memory read: runs from random places in one table.

use std::f64::consts::TAU;
use std::sync::LazyLock;

/// The length of a run: whole pixels of three samples.
pub const RUN: usize = 768;
const PLACES: usize = 1 << 16;

/// Its mean is exactly 0 and its variance exactly 1, so that long averages are not biased.
static TABLE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut random = fastrand::Rng::with_seed(0);
    let mut draw = || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
    let drawn: Vec<f64> = (0..PLACES).map(|_| draw()).collect();
    let mean = drawn.iter().sum::<f64>() / PLACES as f64;
    let variance = drawn.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / PLACES as f64;
    let standard = drawn.iter().map(|value| ((value - mean) / variance.sqrt()) as f32);
    standard.cycle().take(PLACES + RUN).collect()
});

pub struct Noise(fastrand::Rng);

impl Noise {
    pub fn new(random: fastrand::Rng) -> Self {
        Self(random)
    }

    pub fn run(&mut self) -> &'static [f32] {
        // A u32, so that 32-bit machines draw the same.
        &TABLE[self.0.u32(..PLACES as u32) as usize..][..RUN]
    }
}
