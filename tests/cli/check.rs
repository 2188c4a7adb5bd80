//! `vspcam check`, and how a board is found.

use crate::support::{Desk, SMALL_BOARD, assert_has};

#[test]
fn shows_the_board_as_understood() {
    let desk = Desk::new();
    desk.write("small.toml", format!("{SMALL_BOARD}[controls]\nBlack-Level = 200\ngain = 6,5 dB"));
    assert_has(
        &desk.succeeds("check --board small.toml"),
        &[
            "afe.chip = \"vsp2262\"",
            "sensor.active.width = 72",
            "controls.gain = 65  # 6.5 dB",
            "controls.black_level = 194  # black_level: 200 is between steps",
            "gain: -60 to 420 (-6.0 dB to 42.0 dB); default 65",
        ],
    );
}

#[test]
fn gives_every_mistake_with_its_line() {
    let desk = Desk::new();
    desk.write("small.toml", SMALL_BOARD.replace("width = 112", "widht = 112").replace("30", "-1"));
    desk.refuses(
        "check --board small.toml",
        &[
            "line 8: unknown key \"widht\" in [sensor]; did you mean \"width\"?",
            "line 13: sensor.fps",
        ],
    );
}

#[test]
fn says_what_to_use_for_a_board_that_is_not_there() {
    let desk = Desk::new();
    desk.refuses("check --board sim-vsp226", &["no board sim-vsp226", "did you mean sim-vsp226"]);
    desk.refuses("check --board ./none.toml", &["cannot read ./none.toml", "check the path"]);
    desk.refuses("check --board /dev/zero", &["longer than the limit of 1048576 bytes"]);
}
