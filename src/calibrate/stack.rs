//! The mean of several frames.

use std::time::SystemTime;

use crate::error::{Error, Result};
use crate::frame::{Layout, Rect, Size};
use crate::rig::Rig;

/// Frames averaged sample by sample, with what they were taken at.
#[derive(Debug, Clone)]
pub struct Mean {
    pub layout: Layout,
    pub values: Vec<f32>,
    pub frames: u16,
    /// Of the first frame.
    pub time: SystemTime,
    pub gain_db: f64,
    pub black_level: i32,
}

impl Mean {
    /// Averages the rig's next `frames` frames, at least one, calling `taken` after each.
    pub fn take(rig: &mut dyn Rig, frames: u16, mut taken: impl FnMut()) -> Result<Self> {
        let first = rig.grab()?;
        taken();
        let mut sums: Vec<u32> = first.samples.iter().map(|&code| code.into()).collect();
        for _ in 1..frames {
            let next = rig.grab()?;
            if (next.gain_db, next.black_level) != (first.gain_db, first.black_level) {
                return Err(Error::new(
                    "the gain or black level changed while the frames were being taken",
                    "leave the controls alone, and try again",
                ));
            }
            sums.iter_mut().zip(next.samples).for_each(|(sum, code)| *sum += u32::from(code));
            taken();
        }
        let frames = frames.max(1);
        Ok(Self {
            layout: rig.layout(),
            values: sums.iter().map(|&sum| (f64::from(sum) / f64::from(frames)) as f32).collect(),
            frames,
            time: first.time,
            gain_db: first.gain_db,
            black_level: first.black_level,
        })
    }

    /// For a line sensor, whose every row comes from the same pixels: the mean of the rows.
    pub fn into_line(self) -> Self {
        let rows = Rect { x: 0, width: self.layout.size.width, ..self.layout.active };
        let mut sums = vec![0.0; self.layout.samples_per_row()];
        for (column, at) in super::grid::indices(&self.layout, rows).enumerate() {
            sums[column % self.layout.samples_per_row()] += f64::from(self.values[at]);
        }
        let values = sums.iter().map(|sum| (sum / rows.height as f64) as f32).collect();
        Self { layout: one_line(&self.layout), values, ..self }
    }
}

/// One active row of `layout`, with the masked pixels that lie beside the picture.
pub fn one_line(layout: &Layout) -> Layout {
    let line = |area| Rect { y: 0, height: 1, ..area };
    let active = line(layout.active);
    let black = layout.black.map(line).filter(|black| !black.overlaps(active));
    Layout { size: Size::new(layout.size.width, 1), active, black, ..*layout }
}
