//! The work whose instructions `tally.rs` counts. Given a table's name, it does each of its cases
//! between two calls of `mark`, and prints a line for each: the row, the column and the pixels.
//!
//! It compiles the loops' sources itself, so it can be optimised while the library is not.

#![allow(dead_code, unused_imports, reason = "it uses only a part of the sources")]

#[path = "../../src/capture/ring/mapping.rs"]
mod mapping;
#[path = "../../src/capture/packing.rs"]
mod packing;
#[path = "../../src/pipeline/mod.rs"]
mod pipeline;
#[path = "../../src/vector/mod.rs"]
mod vector;

use std::hint::black_box;

use vspcam::internals::{controls, format, frame};

use self::controls::Id;
use self::format::{Fit, Format, Mode};
use self::frame::{Cfa, Layout, Rect, Size};
use self::mapping::{Extent, Window};
use self::packing::{Container, Packing};
use self::pipeline::{Config, Pipeline, Settings};
use self::vector::formulas::{Correct, Offset, correcting, offsetting};
use self::vector::{Given, Instructions};

const WIDTH: usize = 1600;
/// A pixel's cost is the difference between frames of these heights.
const HEIGHTS: [usize; 2] = [10, 20];
const BLACK: u16 = 130;
const MATRIX: [[f32; 3]; 3] = [[1.53, -0.46, -0.07], [-0.01, 1.40, -0.39], [0.05, -0.40, 1.35]];

#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn mark() {
    black_box("mark");
}

fn count(row: &str, column: &str, pixels: usize, work: impl FnOnce()) {
    mark();
    work();
    mark();
    println!("{row}\t{column}\t{pixels}");
}

/// A 12-bit sensor with 40 masked columns.
struct Shot {
    layout: Layout,
    samples: Vec<u16>,
    settings: Settings,
}

impl Shot {
    fn new(Size { width, height }: Size, cfa: Cfa) -> Self {
        let active = Rect { x: 8, y: 0, width, height };
        let black = Some(Rect { x: width + 20, width: 40, ..active });
        let layout = Layout { size: Size::new(width + 64, height), active, black, cfa, bits: 12 };
        // No loop's length depends on the codes, and copies are quick to make.
        let mut random = fastrand::Rng::with_seed(1);
        let noise = Vec::from_iter((0..61).map(|_| BLACK - 4 + random.u16(..9)));
        let mut samples = noise.repeat(layout.samples().div_ceil(noise.len()));
        samples.truncate(layout.samples());
        let mut settings = Settings::new(BLACK.into());
        settings.set(Id::RedBalance, 1620);
        settings.set(Id::BlueBalance, 1555);
        Self { layout, samples, settings }
    }

    fn pipeline(&self, instructions: Instructions) -> Pipeline {
        let config =
            Config { matrix: Some(MATRIX), instructions: Some(instructions), ..Config::default() };
        Pipeline::new(self.layout, &config, None)
    }

    fn develop(&self, row: &str, column: &str, instructions: Instructions, mode: Mode) {
        let (mut pipeline, mut out) = (self.pipeline(instructions), vec![0; mode.bytes()]);
        let mut frame =
            || pipeline.develop(&self.samples, &self.settings, mode, black_box(&mut out));
        // A first frame makes tables. Between two heights that cancels out, but a plan would not.
        if mode.fit == Fit::Scaled || !HEIGHTS.contains(&self.layout.active.height) {
            frame();
        }
        count(row, column, self.layout.active.size().pixels(), frame);
    }
}

fn developing(height: usize, instructions: Instructions) {
    let size = Size::new(WIDTH, height);
    let case = |row, shot: &Shot, mode| shot.develop(row, instructions.name(), instructions, mode);
    let full = |shot: &Shot, format| Mode::full(&shot.layout, format);
    let [bayer, mono, line] = [Cfa::Rggb, Cfa::Mono, Cfa::Rgb].map(|cfa| Shot::new(size, cfa));
    for format in [Format::Yuyv, Format::Nv12, Format::Yu12, Format::Rgb24, Format::Y16] {
        bayer.develop(
            &format!("`{format}`"),
            instructions.name(),
            instructions,
            full(&bayer, format),
        );
    }
    case("half size", &bayer, Mode::half(&bayer.layout, Format::Yuyv).unwrap());
    let size = Size::new(WIDTH * 2 / 5, height * 2 / 5);
    case("scaled to 40%", &bayer, Mode { format: Format::Yuyv, size, fit: Fit::Scaled });
    case("a mono sensor", &mono, full(&mono, Format::Yuyv));
    case("a mono sensor to `linear`", &mono, full(&mono, Format::Linear));
    case("the same at half size", &mono, Mode::half(&mono.layout, Format::Linear).unwrap());
    case("a mono sensor to `y16`", &mono, full(&mono, Format::Y16));
    case("a three-colour line", &line, full(&line, Format::Yuyv));
    let mut flipped = bayer;
    flipped.settings.set(Id::HorizontalFlip, 1);
    case("`horizontal_flip`", &flipped, full(&flipped, Format::Yuyv));
}

/// What may come before developing.
fn preparing(height: usize, instructions: Instructions) {
    let mut codes = vec![BLACK; WIDTH * height];
    let mut case = |name: &str, work: &mut dyn FnMut(&mut [u16])| {
        count(&format!("on top: {name}"), instructions.name(), codes.len(), || {
            black_box(&mut codes).chunks_exact_mut(WIDTH).for_each(work);
        });
    };
    let extent = Extent { offset: 0, lead: 0, length: 2 * WIDTH };
    let mut ring = Window::map(&std::fs::File::open("/dev/zero").unwrap(), extent).unwrap();
    case("the copy out of an uncached ring", &mut |_| _ = black_box(ring.read(0, 2 * WIDTH)));
    let maps = [[8; WIDTH], [4200; WIDTH]];
    case("master dark and flat field", &mut |row| {
        let given = Given::values(correcting(4095, 1040, 50_000));
        instructions.run(Correct, WIDTH, [&maps[0], &maps[1]], [row], given);
    });
    case("digital black level", &mut |row| {
        instructions.update(Offset, WIDTH, [row], Given::values(offsetting(-20, 4095)));
    });
    let words = Packing {
        rows: height,
        samples_per_row: WIDTH,
        stride: 2 * WIDTH,
        container: Container::Word,
        depth: 16,
        bits: 12,
        big_endian: false,
        mask: u16::MAX,
        shift: 0,
        reverse_bits: false,
        latency: 0,
    };
    for (name, packing) in [
        ("shifted words", Packing { shift: 4, ..words }),
        ("reversed bits", Packing { reverse_bits: true, ..words }),
        ("bytes", Packing { container: Container::Byte, depth: 8, ..words }),
        ("`mipi10`", Packing { container: Container::Mipi10, depth: 10, bits: 10, ..words }),
        ("`mipi12`", Packing { container: Container::Mipi12, depth: 12, ..words }),
    ] {
        let bytes = vec![7; packing.row_bytes()];
        case(&format!("unpacking {name}"), &mut |row| black_box(packing).unpack(&bytes, row));
    }
}

/// Each kind of sensor at its full size, and then scaled by several ratios.
fn sizes(instructions: Instructions) {
    let strips = [(800, 100), (640, 80), (480, 60), (320, 40)];
    for (sensor, sizes) in [((960, 120), &strips[..]), ((752, 582), &[(640, 480)])] {
        for cfa in [Cfa::Rggb, Cfa::Mono, Cfa::Rgb] {
            let shot = Shot::new(Size::new(sensor.0, sensor.1), cfa);
            let row = format!("{}×{} `{}`", sensor.0, sensor.1, cfa.name());
            let full = Mode::full(&shot.layout, Format::Yuyv);
            shot.develop(&row, "Full size", instructions, full);
            for &(width, height) in sizes {
                let mode = Mode { size: Size::new(width, height), fit: Fit::Scaled, ..full };
                let column = format!("÷ {:.1}", sensor.0 as f32 / width as f32);
                shot.develop(&row, &column, instructions, mode);
            }
        }
    }
}

fn main() {
    let instructions = Instructions::fastest();
    // The very first loop may make a table too.
    instructions.update(Offset, 1, [&mut [0u16]], Given::nothing());
    match std::env::args().nth(1).as_deref() {
        Some("pixels") => {
            for height in HEIGHTS {
                developing(height, instructions);
                preparing(height, instructions);
            }
            // It looks at the same number of places in any frame, so this is a whole frame's cost.
            let shot = Shot::new(Size::new(WIDTH, 1200), Cfa::Rggb);
            let mut pipeline = shot.pipeline(instructions);
            count("on top: statistics", instructions.name(), WIDTH * 1200, || {
                black_box(pipeline.statistics(&shot.samples, &shot.settings));
            });
        }
        Some("sizes") => sizes(instructions),
        _ => panic!("name a table: pixels or sizes"),
    }
}
