//! The stream outlives faults, crashes and reboots; what cannot work is refused.

use std::fs;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::harness::*;

/// The VSP2262's four registers, awake at 20 dB and otherwise at their defaults.
const EVERY_REGISTER: [&str; 4] = ["00 00", "12 20", "20 08", "30 00"];

/// The sensor is noisy, so only the "no signal" card is ever the same twice running.
fn read_until_card(reader: &mut Reader, wanted: bool) {
    let mut previous = reader.frame().bytes.to_vec();
    let mut run = 0;
    for _ in 0..3000 {
        let frame = reader.frame().bytes.to_vec();
        run = if (frame == previous) == wanted { run + 1 } else { 0 };
        if run == 8 {
            return;
        }
        previous = frame;
    }
    panic!("the card was never {}", if wanted { "shown" } else { "taken down" });
}

/// One reader stays on the device while `cause` and then `cure` are applied to the board.
fn outlives(cause: impl Fn(&Bench), cure: &str, message: &str) {
    let bench = Bench::start(&format!("{BOARD}[controls]\ngain = 200\n[sim]\nlight = 0.05"));
    let mut reader = Reader::open(DEVICE, b"GREY");
    reader.frame();
    cause(&bench);
    read_until_card(&mut reader, true);
    let status = bench.status();
    assert_eq!(status["state"], "fault");
    assert_has(&status["last_fault"].to_string(), &[message]);
    assert_eq!(bench.get("gain"), 200);

    spi_pulses();
    simboard(cure);
    read_until_card(&mut reader, false);
    let pulses = spi_pulses();
    assert!(EVERY_REGISTER.iter().all(|word| pulses.contains(&word.to_string())), "{pulses:?}");
    let journal = bench.journal();
    assert_eq!(journal.matches("Retrying").count(), 1, "{journal}");
    assert_eq!(journal.matches("recovered").count(), 1, "{journal}");
    assert_eq!(bench.unit_property("NRestarts"), "0");
}

#[test]
fn frames_stop_and_come_back() {
    outlives(|_| drop(simboard("frames off")), "frames on", "no frames have come");
}

#[test]
fn the_capture_device_vanishes_and_returns() {
    outlives(|_| drop(simboard("unplug")), "plug", "uio");
}

#[test]
fn spi_writes_fail_for_a_while() {
    let cause = |bench: &Bench| {
        simboard("spi fails");
        bench.set("gain=300");
    };
    outlives(cause, "spi works", "/dev/spidev0.0");
}

#[test]
fn raw_gets_no_invented_frame() {
    let bench = Bench::start(BOARD);
    simboard("numbered on");
    let done = Arc::new(AtomicBool::new(false));
    let reader = thread::spawn({
        let done = Arc::clone(&done);
        move || {
            let (mut reader, mut numbers) = (Reader::open(DEVICE, b"RG12"), Vec::new());
            while !done.load(Ordering::Relaxed) {
                numbers.push(frame_number(&reader.frame().codes()).expect("an invented frame"));
            }
            numbers
        }
    });
    let delivered = || bench.status()["outputs"][0]["delivered"].as_u64().unwrap();
    wait_until("frames", || delivered() > 0);
    simboard("frames off");
    bench.wait_for_state("fault");
    let before = delivered();
    simboard("frames on");
    wait_until("more frames", || delivered() > before + 5);
    done.store(true, Ordering::Relaxed);
    let numbers = reader.join().unwrap();
    assert!(numbers.is_sorted_by(|a, b| a < b), "{numbers:?}");
}

#[test]
fn the_socket_and_v4l2_show_each_others_values() {
    let bench = Bench::start(BOARD);
    sh("vspcam set gain=6dB");
    assert_eq!(bench.get("gain"), 60);
    bench.set("black_level=200");
    assert_eq!(sh("vspcam get black_level"), "black_level=194\n");

    sh("vspcam set gain_automatic=1");
    assert_has(&sh(&format!("v4l2-ctl -d {DEVICE} -l | grep ' gain '")), &["inactive"]);
}

#[test]
fn only_the_services_group_can_open_the_socket() {
    let _bench = Bench::start(BOARD);
    let get =
        |group| format!("setpriv --reuid nobody --regid {group} --clear-groups vspcam get gain");
    assert_has(&sh(&get("vspcam")), &["gain=0"]);
    assert_has(&sh_fails(&get("nogroup")), &["Permission denied", "join the group"]);
}

#[test]
fn with_no_reader_the_chip_is_in_standby_and_the_process_sleeps() {
    let bench = Bench::start(BOARD);
    Reader::open(DEVICE, b"GREY").frame();
    bench.wait_for_state("standby");
    assert_eq!(spi_pulses().last().unwrap(), "00 01");

    let schedstat = format!("/proc/{}/schedstat", bench.unit_property("MainPID"));
    // Its time on a CPU, and how often it has been put on one.
    let wakeups = || fs::read_to_string(&schedstat).unwrap();
    // The watchdog is fed every few seconds, so some second passes with no wakeup at all.
    wait_until("a second without a wakeup", || {
        let before = wakeups();
        thread::sleep(std::time::Duration::from_secs(1));
        wakeups() == before
    });
}

fn signal_daemon_and_await_another(bench: &Bench, signal: Signal) {
    let pid = bench.unit_property("MainPID");
    kill(Pid::from_raw(pid.parse().unwrap()), signal).unwrap();
    wait_until("another daemon", || {
        bench.unit_property("NRestarts") == "1" && bench.unit_property("SubState") == "running"
    });
    assert_ne!(bench.unit_property("MainPID"), pid);
}

#[test]
fn ffmpeg_reads_on_through_kill_9() {
    let bench = Bench::start(BOARD);
    let node = fs::canonicalize(DEVICE).unwrap();
    let mut ffmpeg = Background::start(&format!(
        "ffmpeg -nostdin -v error -f v4l2 -input_format gray -i {DEVICE} \
         -c copy -flush_packets 1 -f framecrc -"
    ));
    let frames =
        |ffmpeg: &Background| ffmpeg.log().lines().filter(|line| line.starts_with("0,")).count();
    wait_until("ffmpeg to read", || frames(&ffmpeg) > 0);

    // With the file out of the way, only the device can carry the values over.
    sh("mkdir -p /var/lib/vspcam/bench && chmod 555 /var/lib/vspcam/bench");
    bench.set("gain=200,black_level=66,contrast=1");
    wait_until("the write", || spi_pulses().contains(&"20 04".to_owned()));
    signal_daemon_and_await_another(&bench, Signal::SIGKILL);

    bench.wait_for_state("streaming");
    let before = frames(&ffmpeg);
    wait_until("ffmpeg to read on", || frames(&ffmpeg) > before + 15);
    assert!(ffmpeg.is_running());
    assert_eq!(fs::canonicalize(DEVICE).unwrap(), node);
    assert_eq!((bench.get("gain"), bench.get("black_level")), (200, 66));
    assert_has(&sh("vspcam get"), &["gain=200 ", "black_level=66\n", "contrast=1\n"]);
    assert_has(&spi_pulses().join(","), &["12 20", "20 04"]);
}

fn a_tools_passing_value_does_not_outlast(end: impl Fn(&Bench)) {
    let bench = Bench::start(BOARD);
    bench.set("gain=60");
    let mut socket = UnixStream::connect("/run/vspcam/bench.sock").unwrap();
    let request = r#"{"version":1,"command":"set","assignments":["gain=300"],"temporary":true}"#;
    writeln!(socket, "{request}").unwrap();
    wait_until("the tool's gain", || bench.get("gain") == 300);
    end(&bench);
    assert_has(&sh("vspcam get gain"), &["gain=60 "]);
    assert_eq!(bench.get("gain"), 60);
    assert!(!fs::exists("/run/vspcam/bench.held").unwrap());
}

#[test]
fn a_tools_passing_value_does_not_outlast_a_restart() {
    a_tools_passing_value_does_not_outlast(|_| drop(sh(&format!("systemctl restart {UNIT}"))));
}

#[test]
fn a_tools_passing_value_does_not_outlast_a_crash() {
    a_tools_passing_value_does_not_outlast(|bench| {
        signal_daemon_and_await_another(bench, Signal::SIGKILL);
    });
}

#[test]
fn a_bridges_pipe_is_drained_in_standby() {
    sh("rm -f /run/bridge; mkfifo -m 666 /run/bridge");
    let capture = "kind = 'file'\npath = '/run/bridge'\nrepeat = true\n";
    let bench = Bench::idle(BOARD);
    let (board, _) = BOARD.split_once("kind =").unwrap();
    fs::write("/etc/vspcam/bench.toml", format!("{board}{capture}")).unwrap();
    sh(&format!("systemctl start {UNIT}; udevadm settle"));
    // Four times what the pipe holds.
    sh("dd if=/dev/zero of=/run/bridge bs=45632 count=100");
    assert_eq!(bench.status()["state"], "standby");

    let _writer = Background::start("dd if=/dev/zero of=/run/bridge bs=45632");
    assert_eq!(Reader::open(DEVICE, b"RG12").frame().codes(), [0; 160 * 120]);
}

#[test]
fn the_watchdog_catches_a_hung_daemon() {
    let bench = Bench::start(BOARD);
    let mut reader = Reader::open(DEVICE, b"GREY");
    let first = reader.frame().sequence;
    signal_daemon_and_await_another(&bench, Signal::SIGSTOP);
    assert_has(&bench.journal(), &["Watchdog timeout"]);
    // More than the buffers that were filled before it hung.
    let later: Vec<u32> = (0..10).map(|_| reader.frame().sequence).collect();
    assert!(first < later[0] && later.is_sorted_by(|a, b| a < b), "{first} {later:?}");
}

#[test]
fn a_second_daemon_is_refused() {
    let _bench = Bench::start(BOARD);
    assert_has(&sh_fails("vspcam run --board bench"), &["already running", "stop it"]);

    fs::write("/tmp/twin.toml", BOARD.replace("\"bench\"", "\"twin\"")).unwrap();
    assert_has(&sh_fails("vspcam run --board twin.toml"), &["uio", "another"]);
}

#[test]
fn a_busy_line_and_a_missing_permission_are_refused() {
    let _bench = Bench::idle(BOARD);
    fs::write("/tmp/bench.toml", BOARD).unwrap();
    let run = "vspcam run --board /tmp/bench.toml --output /dev/null --frames 1";
    let as_nobody = format!("setpriv --reuid nobody --regid nogroup --clear-groups {run}");
    assert_has(&sh_fails(&as_nobody), &["Permission denied", "group"]);

    let chips = gpio_cdev::chips().unwrap().map(Result::unwrap);
    let mut lines = chips.flat_map(|chip| chip.lines());
    let reset = lines.find(|line| line.info().unwrap().name() == Some("RESET")).unwrap();
    let held = reset.request(gpio_cdev::LineRequestFlags::OUTPUT, 1, "blinker").unwrap();
    assert_has(&sh_fails(run), &["RESET", "blinker"]);
    drop(held);
    sh(run);
}

#[test]
fn controls_are_set_before_reboot() {
    let bench = Bench::start(BOARD);
    bench.set("gain=200,black_level=66");
    assert_eq!(sh("vspcam get black_level"), "black_level=66\n");
    sh("printf '[controls]\\nblack_level = 98\\n' >> /etc/vspcam/bench.toml");
}

#[test]
fn controls_are_back_unless_the_board_file_changed_them_after_reboot() {
    let bench = Bench::untouched();
    wait_until("the camera to come up", || std::path::Path::new(DEVICE).exists());
    bench.wait_for_state("standby");
    assert_eq!((bench.get("gain"), bench.get("black_level")), (200, 98));
    assert_has(&spi_pulses().join(","), &["12 20", "20 06"]);
}
