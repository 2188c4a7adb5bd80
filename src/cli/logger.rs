//! Log lines on standard error, or in the journal with their priority when that is where it leads.

use std::io::Write;

use log::{Level, LevelFilter, Log, Metadata, Record};
use systemd_journal_logger::{JournalLog, connected_to_journal};

struct StandardError;

impl Log for StandardError {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        let kind = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            _ => "",
        };
        // There is nowhere left to report a failure to log.
        let _ = writeln!(std::io::stderr(), "vspcam: {kind}{}", record.args());
    }

    fn flush(&self) {}
}

pub fn install(verbose: bool) {
    let journal = connected_to_journal().then(JournalLog::new).and_then(Result::ok);
    if journal.is_none_or(|journal| journal.install().is_err()) {
        // This fails only if the program that embeds us has a logger already.
        let _ = log::set_logger(&StandardError);
    }
    log::set_max_level(if verbose { LevelFilter::Debug } else { LevelFilter::Info });
}
