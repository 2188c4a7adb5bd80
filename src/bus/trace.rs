//! Steps as text: a latch pulse a line, with pin steps and waits as comments.

use std::time::Duration;

use crate::afe::{Config, Model, Port, Step, level_name};
use crate::wire::Pin;

/// The pin's name in the data sheet.
pub fn pin_name(model: Model, pin: Pin) -> String {
    let name = match (pin, model) {
        (Pin::Reset, Model::Vsp2265) => "SYSRST",
        (Pin::Reset, _) => "RESET",
        (Pin::PowerDown, _) => "PD",
        (Pin::Clock, _) => "SCLK",
        (Pin::Data, Model::Vsp2101 | Model::Vsp3010) => "SD",
        (Pin::Data, _) => "SDATA",
        (Pin::Latch, Model::Vsp2101 | Model::Vsp3010) => "WRT",
        (Pin::Latch, _) => "SLOAD",
        (Pin::OutputEnable, _) => "/OE",
        (Pin::ParallelSelect, _) => "P/S",
        (Pin::Read, _) => "RD",
        (Pin::Trigger, _) => "TRG",
        (Pin::Bus(bit), _) => return format!("B{bit}"),
    };
    name.to_owned()
}

pub fn lines(config: &Config, steps: &[Step]) -> Vec<String> {
    let mut lines = Vec::from_iter(steps.iter().map(|step| line(config, step)));
    if matches!(config.wiring.port, Port::Parallel(_)) {
        let enter = "# /OE high, then P/S high: each address and value is written and read back";
        lines.insert(0, enter.to_owned());
        lines.push("# P/S low, then /OE low: pixels out".to_owned());
    }
    lines
}

fn line(config: &Config, step: &Step) -> String {
    match step {
        Step::Send { bits, meaning } => {
            let count = bits.in_time_order().len();
            let unpadded = config.wiring.port == Port::BitBanged && count % 8 != 0;
            let note = if unpadded { format!(" (sent as {count} bits)") } else { String::new() };
            format!("{}  # {meaning}{note}", hex(&bits.bytes()))
        }
        Step::Store { address, value, meaning, .. } => {
            format!("{}  # {meaning}", hex(&[*address, *value]))
        }
        Step::Drive { pin, high, meaning } => {
            format!("# {} {}: {meaning}", pin_name(config.model, *pin), level_name(*high))
        }
        Step::Wait(time) => wait(*time),
    }
}

pub fn wait(time: Duration) -> String {
    match time.as_micros() {
        micros if micros % 1000 == 0 => format!("# wait {} ms", micros / 1000),
        micros => format!("# wait {micros} µs"),
    }
}

fn hex(bytes: &[u8]) -> String {
    Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))).join(" ")
}
