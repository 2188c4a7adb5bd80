//! Running commands, and waiting for their effects.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;
use tempfile::NamedTempFile;

/// How long anything may take: the CPU is emulated, and the host may be busy.
pub const PATIENCE: Duration = Duration::from_secs(180);

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Runs a `sh -e` script in /tmp to its end, however that turns out. A hang fails the test.
#[track_caller]
pub fn try_sh(script: &str) -> Output {
    const TIMED_OUT: i32 = 124;
    let output = Command::new("timeout")
        .args(["-k", "5", &PATIENCE.as_secs().to_string(), "sh", "-ec", script])
        .current_dir("/tmp")
        .stdin(Stdio::null())
        .output()
        .unwrap();
    assert_ne!(output.status.code(), Some(TIMED_OUT), "`{script}` hung:\n{}", text(&output.stderr));
    output
}

/// The standard output of a script that must succeed.
#[track_caller]
pub fn sh_bytes(script: &str) -> Vec<u8> {
    let Output { status, stdout, stderr } = try_sh(script);
    let shown = std::str::from_utf8(&stdout).unwrap_or("(binary output)");
    assert!(status.success(), "`{script}`: {status}\n{shown}\n{}", text(&stderr));
    stdout
}

#[track_caller]
pub fn sh(script: &str) -> String {
    text(&sh_bytes(script))
}

/// Both outputs of a script that must fail.
#[track_caller]
pub fn sh_fails(script: &str) -> String {
    let Output { status, stdout, stderr } = try_sh(script);
    let printed = text(&stdout) + &text(&stderr);
    assert!(!status.success(), "`{script}` should have failed:\n{printed}");
    printed
}

/// One command left running. It is killed, with its children, when this is dropped.
pub struct Background {
    child: Child,
    log: NamedTempFile,
}

impl Background {
    /// The shell gives way to `command`, so signals reach that.
    pub fn start(command: &str) -> Self {
        let log = NamedTempFile::new().unwrap();
        let child = Command::new("sh")
            .args(["-c", &format!("exec {command}")])
            .current_dir("/tmp")
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(log.as_file().try_clone().unwrap())
            .stderr(log.as_file().try_clone().unwrap())
            .spawn()
            .unwrap();
        Self { child, log }
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id() as i32)
    }

    pub fn signal(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        wait_until("a background command to end", || !self.is_running());
        self.child.wait().unwrap()
    }

    /// Both of its outputs so far.
    pub fn log(&self) -> String {
        text(&std::fs::read(self.log.path()).unwrap())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if self.is_running() {
            killpg(self.pid(), Signal::SIGKILL).unwrap();
            self.child.wait().unwrap();
        }
        if std::thread::panicking() {
            eprintln!("--- a background command's output\n{}", self.log());
        }
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !done() {
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[track_caller]
pub fn assert_has(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is not in:\n{text}");
    }
}
