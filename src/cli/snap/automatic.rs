//! The automatic controls, which a camera that has only just woken has had no time to move.

use std::collections::BTreeMap;

use crate::auto::{self, Automatics};
use crate::board::Board;
use crate::controls::{Id, Kind, Target};
use crate::error::Result;
use crate::pipeline::{Pipeline, Settings};
use crate::rig::Rig;

/// Twice what auto gain needs for a step of 24 dB.
const MOST_FRAMES: usize = 24;
/// A daemon's write takes a few frames to show, so a shorter pause proves nothing.
const CALM_FRAMES: usize = 4;

/// The controls' values for a still.
pub struct Values(BTreeMap<Id, i32>);

impl Values {
    /// An automatic control counts as off if one that it moves was `chosen` for this still.
    pub fn read(rig: &mut dyn Rig, chosen: &[(Id, i32)]) -> Result<Self> {
        let mut values = BTreeMap::new();
        for control in rig.controls().to_vec().iter().filter(|each| each.kind != Kind::Button) {
            let overruled = chosen.iter().any(|(id, _)| auto::governed_by(control.id).contains(id));
            values.insert(control.id, if overruled { 0 } else { rig.get(control.id)? });
        }
        Ok(Self(values))
    }

    pub fn get(&self, id: Id) -> Option<i32> {
        self.0.get(&id).copied()
    }

    pub fn settings(&self, board: &Board) -> Settings {
        let mut settings = Settings::new(board.default_black());
        self.0.iter().for_each(|(&id, &value)| settings.set(id, value));
        settings
    }

    fn is_on(&self, switch: Id) -> bool {
        self.get(switch).is_some_and(|value| value != 0)
    }

    /// With auto white balance on, takes the balance from this frame.
    pub fn balance(&mut self, board: &Board, codes: &[u16]) {
        if !self.is_on(Id::AutoWhiteBalance) {
            return;
        }
        let mut pipeline = Pipeline::new(board.layout, &board.picture, None);
        let estimate = auto::estimate_balance(&pipeline.statistics(codes, &self.settings(board)));
        let controls =
            [Id::RedBalance, Id::BlueBalance].into_iter().flat_map(|id| board.control(id));
        for (control, value) in controls.zip(estimate.into_iter().flatten()) {
            self.0.insert(control.id, control.nearest(value));
        }
    }
}

/// With auto gain on, takes frames until it holds still. `steer` says that nothing else moves it.
pub fn settle_gain(
    rig: &mut dyn Rig,
    board: &Board,
    chosen: &[(Id, i32)],
    steer: bool,
) -> Result<()> {
    let mut values = Values::read(rig, chosen)?;
    if !values.is_on(Id::AutoGain) {
        return Ok(());
    }
    let mut pipeline = Pipeline::new(board.layout, &board.picture, None);
    // A rig's frames always show the last change.
    let mut automatics = Automatics::new(&board.controls, 0);
    let mut calm = 0;
    for _ in 0..MOST_FRAMES {
        let frame = rig.grab()?;
        if steer {
            let statistics = pipeline.statistics(&frame.samples, &values.settings(board));
            let mut changes = Vec::new();
            automatics.update(&statistics, &|id| values.get(id), &mut changes);
            for (id, value) in changes.into_iter().filter(|(id, _)| id.target() == Target::Chip) {
                rig.set(id, value)?;
            }
        }
        let before = std::mem::replace(&mut values, Values::read(rig, chosen)?);
        let held =
            auto::governed_by(Id::AutoGain).iter().all(|&id| values.get(id) == before.get(id));
        calm = if held { calm + 1 } else { 0 };
        if calm == CALM_FRAMES {
            break;
        }
    }
    Ok(())
}
