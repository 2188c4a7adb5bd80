//! The device-tree examples.

use std::process::Command;

use crate::support::{Desk, assert_has, text};

#[test]
#[ignore = "needs dtc; scripts/test runs it"]
fn the_device_tree_examples_compile_without_a_warning() {
    let desk = Desk::new();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/boards/devicetree");
    let examples: Vec<_> = std::fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
    assert!(examples.len() >= 2);
    for example in examples {
        assert_has(&std::fs::read_to_string(&example).unwrap(), &["Not tried on hardware"]);
        let mut dtc = Command::new("dtc");
        dtc.args(["-@", "-I", "dts", "-O", "dtb", "-o"]).arg(desk.path("out.dtbo")).arg(&example);
        let output = dtc.output().expect("install device-tree-compiler");
        assert!(output.status.success() && output.stderr.is_empty(), "{}", text(&output.stderr));
    }
}
