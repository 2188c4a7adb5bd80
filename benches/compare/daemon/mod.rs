//! What a frame costs the daemon from the ring to the reader: instructions, bytes and time.
//!
//! It is the daemon's own loop, ring reader and outputs. Only the kernel's parts have stand-ins.

mod stand_ins;

use std::fs;
use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use vspcam::internals::board::Board;
use vspcam::internals::capture::{self, Source};
use vspcam::internals::daemon;
use vspcam::internals::format::{Format, Mode};
use vspcam::internals::pipeline::Pipeline;
use vspcam::internals::vector::{Instructions, MOST};

use self::stand_ins::{BUFFERS, Counter, Module, Stepped, memory};
use crate::camera::Camera;
use crate::{SIZE, quantile};

/// The first argument of a process that runs the daemon once.
pub const CHILD: &str = "daemon-child";

const TIMED_FRAMES: usize = 100;
/// By then each buffer has been used.
const WARM_UP: usize = BUFFERS;
/// A second's worth, so that what is done once a second has its share.
const COUNTED_FRAMES: usize = 15;
/// A Zynq-7000's caches: size, ways and line.
const CACHES: [&str; 3] = ["--I1=32768,4,32", "--D1=32768,4,32", "--LL=524288,8,32"];
const LINE_BYTES: f64 = 32.0;

#[derive(Clone, Copy)]
struct Case {
    name: &'static str,
    format: Format,
    ring_is_cached: bool,
    module_lends: bool,
    is_corrected: bool,
    most_lanes: usize,
}

const USUAL: Case = Case {
    name: "`yuyv`",
    format: Format::Yuyv,
    ring_is_cached: true,
    module_lends: true,
    is_corrected: false,
    most_lanes: MOST,
};
const CASES: [Case; 8] = [
    USUAL,
    Case { name: "without AVX-512", most_lanes: 16, ..USUAL },
    Case { name: "with every correction", is_corrected: true, ..USUAL },
    Case { name: "copied out of the ring", ring_is_cached: false, ..USUAL },
    Case { name: "copied to the reader", module_lends: false, ..USUAL },
    Case { name: "with both copies", ring_is_cached: false, module_lends: false, ..USUAL },
    Case { name: "`raw`", format: Format::Raw, ..USUAL },
    Case {
        name: "`raw`, copied out of the ring",
        format: Format::Raw,
        ring_is_cached: false,
        ..USUAL
    },
];

/// Given a case and a number of frames, runs through them. With no number, keeps to the board's
/// rate, and prints each frame's latency, in milliseconds and in times of the pipeline alone.
pub fn child(arguments: &[String]) {
    let case = CASES[arguments[0].parse::<usize>().unwrap()];
    let camera = Camera::new(SIZE, Path::new("/"));
    let (head, _) = camera.board_file.split_once("[capture]").unwrap();
    let head = head.replace("[afe]", "[afe]\nspi = '/dev/none'");
    let tables = "[capture]\nkind = 'uio'\ndevice = 'none'\n[picture]\nthreads = 1";
    let (_, picture) = camera.board_file.split_once("[picture]").unwrap();
    let mut board = Board::parse(format!("{head}{tables}{picture}").as_bytes(), "bench").unwrap();
    board.picture.instructions =
        Instructions::available().into_iter().rfind(|set| set.lanes() <= case.most_lanes);

    let slots = memory(&bytemuck::cast_slice(&camera.samples).repeat(BUFFERS));
    let (counter, mut line) = Counter::new();
    let ring = capture::ring_in(&board.capture, &slots, case.ring_is_cached, counter).unwrap();
    let (mode, (announce, readable)) = (Mode::full(&board.layout, case.format), channel());
    let module = Box::new(Module::new(mode, case.module_lends, announce));
    let run = |source: Box<dyn Source>, frames| {
        daemon::run_between(&board, source, module, frames as u64).unwrap();
    };
    let period = board.period();
    if let Some(frames) = arguments.get(1) {
        let stepped = Stepped { ring, line, period, now: Duration::ZERO };
        return run(Box::new(stepped), frames.parse().unwrap());
    }

    let arrival = Arc::new(Mutex::new(Instant::now()));
    let arrived = Arc::clone(&arrival);
    thread::spawn(move || {
        while line.write_all(&[0]).is_ok() {
            thread::sleep(period);
            *arrived.lock().unwrap() = Instant::now();
        }
    });
    // The pipeline is timed between the frames, so that a busy moment slows both alike.
    let config = board.picture.clone();
    let reader = thread::spawn(move || {
        let mut pipeline = Pipeline::new(camera.board.layout, &config, None);
        let mut out = vec![0; mode.bytes()];
        for (count, ()) in readable.iter().enumerate() {
            let latency = arrival.lock().unwrap().elapsed();
            let [_cold, warm] = [(); 2].map(|()| {
                let start = Instant::now();
                pipeline.develop(&camera.samples, &camera.settings, mode, black_box(&mut out));
                start.elapsed()
            });
            if count >= WARM_UP {
                println!("{} {}", latency.as_secs_f64() * 1e3, latency.div_duration_f64(warm));
            }
        }
    });
    run(ring, WARM_UP + TIMED_FRAMES);
    reader.join().unwrap();
}

/// `command` is this program, or something that ends in its name.
fn run_child(command: &mut Command, case: usize, frames: Option<usize>, state: &Path) -> String {
    command.arg(CHILD).arg(case.to_string()).args(frames.map(|frames| frames.to_string()));
    let output = command.env("VSPCAM_STATE_DIR", state).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// For one frame: instructions, and the bytes whose reading or writing missed the last cache.
fn count(case: usize, state: &Path) -> [f64; 3] {
    let [few, more] = [WARM_UP, WARM_UP + COUNTED_FRAMES].map(|frames| {
        let (file, mut valgrind) = (state.join("cachegrind.out"), Command::new("valgrind"));
        valgrind.args(["--tool=cachegrind", "--cache-sim=yes"]).args(CACHES);
        valgrind.arg(format!("--cachegrind-out-file={}", file.display()));
        run_child(valgrind.arg(std::env::current_exe().unwrap()), case, Some(frames), state);
        let profile = fs::read_to_string(file).unwrap();
        let [names, totals] = ["events:", "summary:"]
            .map(|key| profile.lines().find_map(|line| line.strip_prefix(key)).unwrap());
        ["Ir", "DLmr", "DLmw"].map(|event| {
            let mut all = names.split_whitespace().zip(totals.split_whitespace());
            all.find(|&(name, _)| name == event).unwrap().1.parse::<f64>().unwrap()
        })
    });
    let units = [1.0, LINE_BYTES, LINE_BYTES];
    std::array::from_fn(|at| (more[at] - few[at]) * units[at] / COUNTED_FRAMES as f64)
}

pub fn report(camera: &Camera, folder: &Path) {
    let [plain, corrected] = ["plain", "corrected"].map(|name| folder.join(name));
    fs::create_dir(&plain).unwrap();
    camera.save_masters(&corrected);
    println!(
        "| From ring to reader | Million instructions | MB read | MB written | Passes | Median ms \
         | 95th percentile | Times the pipeline alone |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (index, case) in CASES.into_iter().enumerate() {
        let state = if case.is_corrected { &corrected } else { &plain };
        let [instructions, read, written] = count(index, state).map(|count| count / 1e6);
        let passes = written * 1e6 / Mode::full(&camera.board.layout, case.format).bytes() as f64;
        let times =
            run_child(&mut Command::new(std::env::current_exe().unwrap()), index, None, state);
        let times = Vec::from_iter(times.split_whitespace().map(|ms| ms.parse::<f64>().unwrap()));
        let [median, most, ratio] = [(0, 0.5), (0, 0.95), (1, 0.5)]
            .map(|(column, share)| quantile(times[column..].iter().copied().step_by(2), share));
        println!(
            "| {} | {instructions:.1} | {read:.1} | {written:.1} | {passes:.1} | {median:.2} \
             | {most:.2} | {ratio:.2} |",
            case.name
        );
    }
    println!();
}
