//! Statistics in, settings out: a file per algorithm.

use crate::controls::{Control, Id};
use crate::frame::Layout;
use crate::pipeline::Statistics;

/// The switches of the algorithms that suit a sensor.
pub fn controls(_layout: &Layout) -> Vec<Control> {
    Vec::new()
}

/// The controls that an automatic one takes over while it is on.
pub fn governed_by(_switch: Id) -> &'static [Id] {
    &[]
}

pub struct Automatics {}

impl Automatics {
    /// `controls` is all that the board offers. A write shows in the statistics after at most
    /// `delay` further frames.
    pub fn new(_controls: &[Control], _delay: u32) -> Self {
        unimplemented!()
    }

    /// Called for every frame while a switch is on. `value` gives any control's present value,
    /// the switches' too; the changes wanted are pushed onto `changes`.
    pub fn update(
        &mut self,
        _statistics: &Statistics,
        _value: &dyn Fn(Id) -> Option<i32>,
        _changes: &mut Vec<(Id, i32)>,
    ) {
        unimplemented!()
    }
}
