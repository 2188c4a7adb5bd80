//! The keys of `[afe]` that belong to one chip. The VSP2265's have files of their own.

use std::time::Duration;

use super::{LEVELS, only_with, unknown_unless_given};
use crate::afe::vsp3010::{Channels, Reference};
use crate::afe::{Polarity, Port, Wiring, WordFormat, vsp2101, vsp2582, vsp3010};
use crate::board::fields::{Field, Section};
use crate::board::sensor::Sensor;
use crate::frame::Cfa;
use crate::spelling::{self, fold, quoted};

pub fn polarity(section: &Section<'_>) -> Polarity {
    let [clpdm, clpob, shp_shd] =
        ["clpdm", "clpob", "shp_shd"].map(|key| section.field(key).choice_or(&LEVELS, false));
    Polarity { clpdm, clpob, shp_shd }
}

pub fn vsp2582(section: &Section<'_>) -> vsp2582::Setup {
    let blocks = Vec::from_iter(vsp2582::BLOCKS.into_iter().zip(0..));
    let mut reduced_power = [false; 3];
    for item in section.field("reduced_power").list().unwrap_or_default() {
        if let Some(block) = item.choice::<usize>(&blocks) {
            reduced_power[block] = true;
        }
    }
    vsp2582::Setup {
        output_delay: code_of(&section.field("output_delay_ns"), &vsp2582::OUTPUT_DELAYS_NS),
        shd_delay: code_of(&section.field("shd_delay_ns"), &vsp2582::SHD_DELAYS_NS),
        clamp_current: code_of(&section.field("clamp_current"), &vsp2582::CLAMP_CURRENTS),
        reduced_power,
    }
}

/// Which of `values` the field holds. The first is the default.
fn code_of(field: &Field<'_>, values: &[u16]) -> usize {
    if !field.is_present() {
        field.understood(format_args!("{}  # default", values[0]));
    }
    let code = field.parse(|text| {
        let number = spelling::number(text);
        match values.iter().position(|value| Some(f64::from(*value)) == number) {
            Some(code) => Ok((code, values[code].to_string())),
            None => {
                let values = Vec::from_iter(values.iter().map(u16::to_string)).join(", ");
                Err(format!("the chip has no setting {}; use one of: {values}", quoted(text)))
            }
        }
    });
    code.unwrap_or(0)
}

pub fn vsp2101(section: &Section<'_>) -> vsp2101::Setup {
    let wake_ms = if section.field("power_down").is_present() {
        unknown_unless_given(section, "wake_ms", "the time to wake from PD", "300").int(0..=10_000)
    } else {
        only_with(section, "wake_ms", "afe.power_down");
        None
    };
    vsp2101::Setup {
        wake_time: wake_ms.map(Duration::from_millis),
        iris_opens_high: section.field("iris_opens").choice_or(&LEVELS, true),
    }
}

pub fn vsp3010(
    section: &Section<'_>,
    sensor: Option<&Sensor>,
    wiring: &Wiring,
) -> Option<vsp3010::Setup> {
    let cis = section.field("input").choice_or(&[("ccd", false), ("cis", true)], false);
    let word = if matches!(wiring.port, Port::Parallel(_)) {
        only_with(section, "word", "a serial port");
        None
    } else {
        word(&section.field("word"), vsp3010::ADDRESS_BITS, vsp3010::DATA_BITS)
    };
    let (channels, reference) = (channels(section, sensor), reference(section));
    Some(vsp3010::Setup { cis, channels, reference: reference?, word })
}

pub fn word(field: &Field<'_>, address_bits: u32, data_bits: u32) -> Option<WordFormat> {
    field.parse(|text| {
        let format = WordFormat::parse(text, address_bits, data_bits)?;
        let shown = format!("\"{format}\"");
        Ok((format, shown))
    })
}

fn channels(section: &Section<'_>, sensor: Option<&Sensor>) -> Channels {
    let field = section.field("channels");
    let cfa = sensor.map(|sensor| sensor.cfa);
    let default = if cfa == Some(Cfa::Mono) { Channels::Green } else { Channels::Rgb };
    let channels = field.choice_or(&Channels::NAMES, default);
    let (count, needed) = match channels.in_use().len() {
        1 => ("one channel gives", Cfa::Mono),
        _ => ("three channels give", Cfa::Rgb),
    };
    if let Some(cfa) = cfa.filter(|cfa| *cfa != needed) {
        field.mistake(format_args!(
            "{count} \"{}\" pixels, but sensor.cfa is \"{}\"; change one of the two",
            needed.name(),
            cfa.name()
        ));
    }
    channels
}

fn reference(section: &Section<'_>) -> Option<Reference> {
    let field = section.field("reference");
    let internal = if field.is_present() {
        field.parse(|text| {
            let folded = fold(&text.replace(',', "."));
            match spelling::number(folded.trim_end_matches(['v', '_'])) {
                Some(1.0) => Ok((Some(Reference::OneVolt), "\"1.0v\"".to_owned())),
                Some(1.5) => Ok((Some(Reference::OneAndAHalfVolts), "\"1.5v\"".to_owned())),
                _ if folded == "external" => Ok((None, "\"external\"".to_owned())),
                _ => {
                    Err(format!("{} is not known; use one of: 1.0v, 1.5v, external", quoted(text)))
                }
            }
        })
    } else {
        field.understood("\"1.0v\"  # default");
        Some(Some(Reference::OneVolt))
    };
    let volts = section.field("reference_volts");
    if let Some(internal) = internal? {
        only_with(section, "reference_volts", "reference = \"external\"");
        return Some(internal);
    }
    // The offset registers are in millivolts, so black_level needs the size of a code.
    Some(Reference::External { volts: volts.required("1.25").number(0.1..=5.0)? })
}
