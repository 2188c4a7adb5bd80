//! The `[afe]` table.

mod chips;
mod register_map;
#[cfg(test)]
mod tests;
mod vsp2265;
mod wiring;

use super::fields::{Field, Section};
use super::sensor::Sensor;
use crate::afe::{self, Config, Model, Polarity, Setup};
use crate::frame::Cfa;
use crate::spelling::{fold, quoted};

const LEVELS: [(&str, bool); 2] = [("low", false), ("high", true)];

/// `sensor` is `None` if its table had mistakes. Unless `wired`, the board is simulated or
/// plays a file, and need name no port.
pub fn read(section: &Section<'_>, sensor: Option<&Sensor>, wired: bool) -> Option<Config> {
    let Some(model) = model(&section.field("chip").required("\"vsp2262\"")) else {
        section.skip_rest();
        return None;
    };
    if model != Model::Vsp3010 && sensor.is_some_and(|sensor| sensor.cfa == Cfa::Rgb) {
        let remedy = "set sensor.cfa to a Bayer order or \"mono\"";
        section.mistake("chip", format_args!("the {} has one channel; {remedy}", model.part()));
    }
    let pixel_clock = pixel_clock(section, model, sensor);
    let mut wiring = wiring::read(section, model, wired);
    let mut polarity = Polarity::default();
    let (setup, max_serial_hertz) = match model {
        Model::Vsp2262 => {
            polarity = chips::polarity(section);
            (Some(Setup::Vsp2262), afe::vsp2262::MAX_SERIAL_HERTZ)
        }
        Model::Vsp2582 => {
            polarity = chips::polarity(section);
            (Some(Setup::Vsp2582(chips::vsp2582(section))), afe::vsp2582::MAX_SERIAL_HERTZ)
        }
        Model::Vsp2101 => {
            (Some(Setup::Vsp2101(chips::vsp2101(section))), afe::vsp2101::MAX_SERIAL_HERTZ)
        }
        Model::Vsp3010 => {
            let setup = chips::vsp3010(section, sensor, &wiring);
            (setup.map(Setup::Vsp3010), afe::vsp3010::MAX_SERIAL_HERTZ)
        }
        Model::Vsp2265 => {
            let (setup, hertz) = vsp2265::read(section, sensor, &mut wiring);
            (setup.map(|setup| Setup::Vsp2265(Box::new(setup))), hertz)
        }
    };
    wiring::read_serial_clock(section, model, max_serial_hertz, &mut wiring);
    Some(Config { model, wiring, polarity, pixel_clock, setup: setup? })
}

/// Takes the number on the package too, whose last letters name only the package: `VSP2262Y`.
fn model(field: &Field<'_>) -> Option<Model> {
    field.parse(|text| {
        let part = fold(text).replace('_', "");
        let part = part.split('/').next().unwrap_or_default();
        let part = part.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        match Model::NAMES.iter().find(|(name, _)| *name == part) {
            Some((name, model)) => Ok((*model, format!("{name:?}"))),
            None => {
                let names = Model::NAMES.map(|(name, _)| name).join(", ");
                Err(format!("{} is not known; use one of: {names}", quoted(text)))
            }
        }
    })
}

/// In MHz: the stated clock, or else the least that the frames need.
fn pixel_clock(section: &Section<'_>, model: Model, sensor: Option<&Sensor>) -> f64 {
    let (part, limits) = (model.part(), model.pixel_clocks());
    let (least, most) = (*limits.start(), *limits.end());
    let field = section.field("pixel_clock_mhz");
    let stated = field.parse(|text| {
        let from = if least > 0.0 { format!("from {least} to") } else { "up to".to_owned() };
        match crate::spelling::number(text) {
            Some(mhz) if mhz > 0.0 && limits.contains(&mhz) => Ok((mhz, mhz.to_string())),
            _ => Err(format!(
                "{} is not a clock that the {part} can run at; use a number {from} {most} MHz",
                quoted(text)
            )),
        }
    });
    let Some(sensor) = sensor else { return stated.unwrap_or(most) };
    let samples = (sensor.size.pixels() * sensor.cfa.samples_per_pixel()) as f64;
    let (needed, available) = (samples * sensor.fps / 1e6, stated.unwrap_or(most));
    // Leave room for a frame rate that was rounded up.
    if needed > available * 1.001 {
        let limit =
            if stated.is_some() { "this clock".to_owned() } else { format!("the {part}'s limit") };
        field.mistake(format_args!(
            "{} at {} frames a second needs {needed:.2} MHz, over {limit} of {available} MHz; \
             lower sensor.fps to {} or less",
            sensor.size,
            sensor.fps,
            (available * 1e9 / samples).floor() / 1e3,
        ));
    }
    stated.unwrap_or(needed)
}

/// Notes a mistake if `key` is given, since it would do nothing without `needs`.
fn only_with(section: &Section<'_>, key: &str, needs: &str) {
    let field = section.field(key);
    if field.is_present() {
        field.mistake(format_args!("has a use only with {needs}; remove it"));
    }
}

/// A key for something that the data sheet leaves out, and that is not guessed.
fn unknown_unless_given<'a>(
    section: &Section<'a>,
    key: &str,
    what: &str,
    example: &str,
) -> Field<'a> {
    let field = section.field(key);
    if !field.is_present() {
        field.mistake(format_args!(
            "missing, and {what} is not published; find it out and add it, as in {key} = {example}"
        ));
    }
    field
}
