//! The level of unlit pixels, whose noise at a high gain may reach below code zero.

use crate::calibrate::grid::{level, quantile};

/// With fewer samples at zero than this, clipping takes under 0.5% from the noise.
const FEW_ZEROS: f64 = 0.005;

#[derive(Debug, Clone, Copy)]
pub struct Black {
    /// What the mean would be if nothing had clipped.
    pub level: f64,
    mean: f64,
    /// The share of the samples that have clipped.
    zeros: f64,
}

impl Black {
    pub fn of(samples: impl Iterator<Item = f32>) -> Self {
        let mut samples: Vec<f32> = samples.collect();
        let mean = level(samples.iter().copied()).into();
        let median = quantile(&mut samples, 0.5).unwrap_or(0.0);
        let share = |test: &dyn Fn(f32) -> bool| {
            samples.iter().filter(|&&sample| test(sample)).count() as f64 / samples.len() as f64
        };
        let zeros = share(&|sample| sample == 0.0);
        if zeros < FEW_ZEROS || share(&|sample| sample < 0.0) > 0.0 {
            return Self { level: mean, mean, zeros: 0.0 };
        }
        // Clipping leaves the median where it was. This finds it within its code.
        let within = (0.5 - share(&|sample| sample < median)) / share(&|sample| sample == median);
        Self { level: f64::from(median) - 0.5 + within, mean, zeros }
    }

    pub fn clips(&self) -> bool {
        self.zeros > 0.0
    }

    /// The variance before clipping, unless most samples have clipped. For normal noise of mean
    /// μ that is cut at zero, E[x²] = μ E[x] + σ² P(x > 0).
    pub fn whole_variance(&self, seen: f64) -> Option<f64> {
        let lost = self.mean * (self.mean - self.level);
        (self.zeros < 0.5).then(|| (seen + lost).max(seen) / (1.0 - self.zeros))
    }
}
