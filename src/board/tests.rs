//! Board files as people write them.

use proptest::prelude::*;

use super::*;
use crate::frame::{Cfa, Rect, Size};
use crate::testing::seeded;

const BENCH: &str = r#"name = "bench"

[afe]
chip = "vsp2262"
spi = "/dev/spidev0.0"
reset = "GPIO17"

[sensor]
width = 1664
height = 1208
active = { x = 8, y = 4, width = 1600, height = 1200 }
black = { x = 1620, y = 4, width = 40, height = 1200 }
cfa = "rggb"
fps = 9

[capture]
kind = "uio"
device = "afe-capture"

[controls]
gain = 60
"#;

fn understood(bytes: impl AsRef<[u8]>) -> Vec<(String, String)> {
    Board::parse(bytes.as_ref(), "bench.toml").unwrap().understood
}

fn refusal(text: &str) -> String {
    Board::parse(text.as_bytes(), "bench.toml").unwrap_err().to_string()
}

#[test]
fn reads_a_plain_board() {
    let board = Board::parse(BENCH.as_bytes(), "bench.toml").unwrap();
    let expected = Layout {
        size: Size::new(1664, 1208),
        active: Rect { x: 8, y: 4, width: 1600, height: 1200 },
        black: Some(Rect { x: 1620, y: 4, width: 40, height: 1200 }),
        cfa: Cfa::Rggb,
        bits: 12,
    };
    assert_eq!((board.layout, board.fps), (expected, 9.0));
    assert_eq!(board.presets, [(Id::Gain, 60)]);
    assert_eq!((board.control(Id::Gain).unwrap().default, board.default_black()), (60, 130));
}

#[test]
fn the_encoding_makes_no_difference() {
    let marked = format!("\u{feff}{BENCH}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let encodings: [Vec<u8>; 8] = [
        marked.clone().into(),
        BENCH.replace('\n', "\r\n").into(),
        BENCH.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(BENCH, u16::to_le_bytes),
        utf16(BENCH, u16::to_be_bytes),
        [b"# 0.1 \xb5F, cam\xe9ra\n", BENCH.as_bytes()].concat(),
    ];
    for bytes in encodings {
        assert_eq!(understood(bytes), understood(BENCH));
    }
}

#[test]
fn a_value_in_a_legacy_encoding_is_not_guessed_at() {
    let bytes = [b"name = 'cam\xe9ra'", &BENCH.as_bytes()[BENCH.find('\n').unwrap()..]].concat();
    let message = Board::parse(&bytes, "bench.toml").unwrap_err().to_string();
    assert!(message.contains("line 1: name: has letters in an unknown encoding"), "{message}");
}

#[test]
fn the_spelling_makes_no_difference() {
    for (plain, loose) in [
        ("\"vsp2262\"", "\"VSP2262Y\""),
        ("\"rggb\"", "\" RGGB \""),
        ("\"uio\"", "\"UIO\""),
        ("\"GPIO17\"", "\"GPIO17 \""),
        ("fps = 9", "fps = 9.0"),
        ("fps = 9", "FPS = \"9,0\""),
        ("width = 1664", "width = \" 1664\""),
        ("width = 1664", "width = 1_664.0"),
        ("fps = 9", "fps\u{a0}=\u{a0}9"),
        ("[sensor]", "[Sensor]"),
        ("gain = 60", "Gain = \"6 dB\""),
        ("gain = 60", "gain = 6dB"),
        ("gain = 60", "gain=6,0 dB  # a remark"),
        ("cfa = \"rggb\"", "cfa = rggb"),
        ("\"/dev/spidev0.0\"", "/dev/spidev0.0"),
        ("\"rggb\"", "\u{201c}rggb\u{201d}"),
    ] {
        assert_eq!(understood(BENCH.replace(plain, loose)), understood(BENCH), "{loose}");
    }
}

#[test]
fn every_mistake_is_given_with_its_line() {
    let text = BENCH
        .replace("reset =", "rest =")
        .replace("height = 1208", "height = 0")
        .replace("\"rggb\"", "\"rgbg\"")
        .replace("gain = 60", "gian = 60\nBlack-Level = 999");
    let message = refusal(&text);
    for words in [
        "bench.toml has 5 mistakes",
        "line 6: unknown key \"rest\" in [afe]; did you mean \"reset\"?",
        "line 10: sensor.height: \"0\" is out of range; use a whole number from 2 to 65535",
        "line 13: sensor.cfa: \"rgbg\" is not known",
        "line 21: controls.gian: unknown control \"gian\"; did you mean \"gain\"?",
        "line 22: controls.black_level: \"999\" is out of range; use 2 to 242 in steps of 16",
    ] {
        assert!(message.contains(words), "{words:?} is not in:\n{message}");
    }
}

#[test]
fn nothing_is_silently_ignored() {
    for (plain, wrong, words) in [
        ("[controls]", "[control]", "line 20: unknown key \"control\" at the top"),
        ("gain = 60", "gain = 60\nGAIN = 70", "line 22: controls.gain is given twice"),
        ("gain = 60", "gain = 60\ngain = 70", "line 22: duplicate key"),
        ("gain = 60", "gain = [60]", "is a list"),
        ("fps = 9", "fps = nan", "is not a number"),
        ("fps = 9", "", "sensor.fps: missing"),
        ("width = 1664", "width = \"1,664\"", "is not a whole number"),
        ("x = 8,", "x = 800,", "reaches 2400x1204, outside the 1664x1208 frame"),
        ("x = 1620", "x = 1600", "overlaps the active area"),
        ("x = 8,", "left = 8,", "unknown key \"left\" in [sensor.active]"),
        ("width = 1664\nheight = 1208", "width = 65535\nheight = 65535", "limit of 134217728"),
        ("\"GPIO17\"", "17", "line = 17 }"),
        ("width = 1600", "w = 1600", "did you mean \"width\"?"),
        ("name =", "version = 2\nname =", "reads up to 1; upgrade it"),
        ("\"bench\"", "\"a\\nb\"", "control characters"),
        ("\"bench\"", "\"bench", "line 1: "),
    ] {
        let message = refusal(&BENCH.replace(plain, wrong));
        assert!(message.contains(words), "{words:?} is not in:\n{message}");
    }
}

#[test]
fn deep_nesting_is_refused() {
    for deep in ["[".repeat(100_000), "{a=".repeat(100_000)] {
        assert!(refusal(&format!("name = {deep}")).contains("line 1: "));
    }
    assert!(refusal(&format!("{}b = 1", "a.".repeat(100_000))).contains("line 1: "));
}

#[test]
fn a_name_is_safe_in_a_path_and_cut_on_a_character_boundary() {
    assert_eq!(Name::new("bench-2_a").slug(), "bench-2_a");
    // Saved state is found by these, so they must never change. They are 32-bit FNV-1a.
    assert_eq!(Name::new("").slug(), "811c9dc5");
    assert_eq!(Name::new("../Caméra 1").slug(), "Cam-ra-1-c8b90d0b");
    assert_eq!(Name::new(&"é".repeat(20)).card(), "é".repeat(15));
}

#[test]
fn a_units_instance_name_is_unescaped_but_for_slashes() {
    assert_eq!(locate::unescape(br"my\x20cam-\xc3\xa9\x2f\x"), r"my cam-é\x2f\x".as_bytes());
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn no_name_escapes_a_path(text in "\\PC{0,40}|[-./\"$%a ]{0,40}") {
        let name = Name::new(&text);
        let slug = name.slug();
        prop_assert!((1..=31).contains(&slug.len()) && !slug.starts_with('-'));
        prop_assert!(slug.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)));
        prop_assert!(name.card().len() <= 31 && text.trim().starts_with(name.card()));
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_by_line(
        board in prop::sample::select([&[("bench", BENCH)], crate::sim::BOARDS].concat()),
        at in any::<prop::sample::Index>(),
        cut in 0_usize..12,
        insert in prop_oneof![
            prop::collection::vec(any::<u8>(), 0..4),
            "[-0-9e.,\"=\\[\\]{}\n]{0,6}".prop_map(String::into_bytes),
        ],
    ) {
        let mut bytes = board.1.as_bytes().to_vec();
        let at = at.index(bytes.len());
        bytes.splice(at..(at + cut).min(bytes.len()), insert);
        match Board::parse(&bytes, "damaged") {
            Ok(Board { layout, .. }) => prop_assert!(layout.active.columns().end <= layout.size.width),
            Err(error) => prop_assert!(error.cause().contains("\n  line "), "{error}"),
        }
    }
}
