//! An iris, whose effect on the light depends on the lens and has to be learnt.

use crate::controls::Control;

/// It is never closed further than this share of its range, from which it can reopen.
const LEAST_OPENING: f32 = 0.03;
/// The first guess is that light goes as the square of the opening.
const USUAL_POWER: f32 = 2.0;
/// Outside these, it was more likely the scene that changed.
const POWERS: [f32; 2] = [0.4, 4.0];
/// A move of fewer decibels of opening is too small to learn from.
const TELLING: f32 = 0.3;

pub struct Iris {
    control: Control,
    /// Near here, light goes as this power of the opening.
    power: f32,
    /// The last move, in decibels of opening.
    last_move: f32,
}

impl Iris {
    pub fn new(control: Control) -> Self {
        Self { control, power: USUAL_POWER, last_move: 0.0 }
    }

    /// The position that changes the light by `decibels`, or as near as it goes, and the change
    /// expected of it.
    pub fn plan(&mut self, position: i32, decibels: f32) -> (i32, f32) {
        let Control { min, max, .. } = self.control;
        let opening =
            |position: i32| ((position - min) as f32 / (max - min) as f32).max(LEAST_OPENING);
        let wanted = opening(position) * 10f32.powf(decibels / self.power / 20.0);
        let steps = wanted.clamp(LEAST_OPENING, 1.0) * (max - min) as f32;
        let moved = if decibels == 0.0 {
            position
        } else {
            self.control.nearest(min + steps.round() as i32)
        };
        self.last_move = 20.0 * (opening(moved) / opening(position)).log10();
        (moved, self.power * self.last_move)
    }

    /// Takes the decibels by which the last move really changed the light.
    pub fn learn(&mut self, decibels: f32) {
        if self.last_move.abs() >= TELLING {
            self.power = (decibels / self.last_move).clamp(POWERS[0], POWERS[1]);
        }
    }
}
