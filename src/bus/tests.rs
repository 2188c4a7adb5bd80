use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use super::Bus;
use super::gpio::{Found, Survey};
use crate::afe::Line;
use crate::afe::tests::{BIT_BANGED, PARALLEL, Wired, board};
use crate::controls::Id;
use crate::error::{Error, Result};
use crate::sim::{Fault, Simulator};
use crate::wire::{Pin, Wires};

/// The simulator's wires, on which the calls that `fails` picks by number do nothing and fail.
struct Flaky {
    wires: Box<dyn Wires>,
    calls: Rc<Cell<usize>>,
    fails: Box<dyn Fn(usize) -> bool>,
}

impl Flaky {
    fn call(&mut self) -> Result<&mut dyn Wires> {
        let call = self.calls.replace(self.calls.get() + 1);
        if (self.fails)(call) { Err(Error::new("it failed", "")) } else { Ok(self.wires.as_mut()) }
    }
}

impl Wires for Flaky {
    fn spi(&mut self, bytes: &[u8], hertz: u32) -> Result<()> {
        self.call()?.spi(bytes, hertz)
    }

    fn drive(&mut self, pin: Pin, high: bool) -> Result<()> {
        self.call()?.drive(pin, high)
    }

    fn release(&mut self, pin: Pin) -> Result<()> {
        self.call()?.release(pin)
    }

    fn sense(&mut self, pin: Pin) -> Result<bool> {
        self.call()?.sense(pin)
    }

    fn wait(&mut self, time: Duration) {
        self.wires.wait(time);
    }
}

/// Fails a change of gain at each of its calls in turn, for `length` calls. The same bus then
/// tries again; or with `reopened`, a new one does, as after a crash.
fn fail_everywhere(chip: &str, keys: &str, length: usize, reopened: bool) {
    let board = board(chip, keys);
    for first in 0.. {
        let Wired { mut chip, simulator, .. } = Wired::new(&board);
        let calls = Rc::new(Cell::new(0));
        let opening = board.afe.wiring.at_rest().len();
        let broken = opening + first..opening + first + length;
        let fails = Box::new(move |call| broken.contains(&call));
        let wires = Flaky { wires: simulator.wires(), calls: calls.clone(), fails };
        let mut bus = Bus::over(&board.afe, Box::new(wires)).unwrap();
        if bus.run(&chip.set(Id::Gain, 60).unwrap().steps).is_ok() {
            assert!(first > 2, "the fault was never met");
            return;
        }
        calls.set(usize::MAX / 2);
        if reopened {
            bus = Bus::over(&board.afe, simulator.wires()).unwrap();
        }
        bus.run(&chip.start_up()).unwrap();
        // Half a word is dropped, which is the safe thing that can become of it.
        let harm = simulator.violations().into_iter().filter(|what| !what.contains("bits"));
        assert_eq!(Vec::from_iter(harm), [""; 0], "after call {first}");
        assert!((simulator.truth().gain_db[2] - 6.0).abs() < 0.05, "after call {first}");
    }
}

#[test]
fn no_failure_takes_the_parallel_port_through_a_forbidden_state() {
    fail_everywhere("vsp3010", PARALLEL, 1, false);
    fail_everywhere("vsp3010", PARALLEL, 1000, false);
    fail_everywhere("vsp3010", PARALLEL, 1000, true);
}

#[test]
fn a_word_cut_short_spoils_no_register() {
    for chip in ["vsp2262", "vsp2582", "vsp2101", "vsp3010"] {
        fail_everywhere(chip, BIT_BANGED, 1, false);
        fail_everywhere(chip, "latch = 'SLOAD'", 1, false);
    }
}

#[test]
fn every_port_leaves_the_same_registers() {
    let registers = |chip, keys| {
        let mut wired = Wired::new(&board(chip, keys));
        wired.set(Id::Gain, 117);
        Vec::from_iter((0..).map_while(|address| wired.simulator.register(address)))
    };
    for chip in ["vsp2262", "vsp2582", "vsp2101", "vsp3010"] {
        assert_eq!(registers(chip, BIT_BANGED), registers(chip, ""), "{chip}");
        assert_eq!(registers(chip, "latch = 'SLOAD'"), registers(chip, ""), "{chip}");
    }
    // 11.7 dB is nearest to 4 / (4 - 3.0), and 32 codes at that gain are 3.9 mV.
    assert_eq!(registers("vsp3010", PARALLEL), [0, 196, 196, 196, 30, 30, 30]);
}

#[test]
fn a_register_that_reads_back_wrong_is_reported() {
    let board = board("vsp3010", PARALLEL);
    let simulator = Simulator::new(&board).unwrap();
    simulator.adjust(|world| world.faults = vec![Fault::IgnoresWrites]);
    let mut bus = Bus::over(&board.afe, simulator.wires()).unwrap();
    let error = bus.run(&board.afe.chip().set(Id::RedGain, 60).unwrap().steps).unwrap_err();
    assert_eq!(
        error.cause(),
        "register 4 of the VSP3010 (red gain 6.0 dB) reads back as 0x00, not 0x14"
    );
}

#[test]
fn a_missing_wrong_or_taken_spi_node_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let node = directory.path().join("spidev9.9");
    let config = board("vsp2262", &format!("spi = '{}'", node.display())).afe;
    let refusal = || Bus::open(&config).err().unwrap().to_string();
    assert!(refusal().contains("spidev9.9: No such file or directory; check afe.spi"));
    let file = std::fs::File::create(&node).unwrap();
    assert!(refusal().contains("check that afe.spi is a spidev node"));
    let _lock = nix::fcntl::Flock::lock(file, nix::fcntl::FlockArg::LockExclusive).unwrap();
    assert!(refusal().contains("is in use by another board"));
}

fn survey() -> Survey {
    let lines = [("rp1", 0, "GPIO17"), ("rp1", 1, "LED"), ("expander", 0, "LED")];
    let found = lines.map(|(label, offset, name)| Found {
        device: label.into(),
        label: label.to_owned(),
        offset,
        name: Some(name.to_owned()),
        user: None,
    });
    Survey { lines: found.to_vec(), unreadable: None }
}

#[test]
fn lines_are_found_by_name_or_by_label() {
    let named = |name: &str| Line::Named(name.to_owned());
    let offset = |chip: &str, line| Line::Offset { chip: chip.to_owned(), line };
    let mut survey = survey();
    assert_eq!(survey.find(&named("GPIO17")).unwrap(), survey.lines[0]);
    assert_eq!(survey.find(&offset("expander", 0)).unwrap(), survey.lines[2]);
    for (line, advice) in [
        (named("gpio 17"), "did you mean \"GPIO17\"?"),
        (named("LED"), "{ chip = \"rp1\", line = 1 }"),
        (offset("rp1", 2), "from 0 to 1"),
        (offset("rp2", 0), "did you mean \"rp1\"?"),
    ] {
        let error = survey.find(&line).unwrap_err();
        assert!(error.remedy().contains(advice), "{error}");
    }
    // A chip that could not be opened matters only to a line that is not on the others.
    survey.unreadable = Some(Error::new("cannot open /dev/gpiochip2", "get access"));
    assert!(survey.find(&named("GPIO17")).is_ok());
    assert_eq!(survey.find(&named("GPIO4")).unwrap_err().remedy(), "get access");
}
