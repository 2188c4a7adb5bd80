//! `vspcam generate`: the man pages and shell completions, for packaging.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::error::{Error, Result};
use crate::files::{Existing, write_whole};

/// What vspcam(1) says beyond `--help`.
const MAIN_PAGE_ENDING: &str = include_str!("generate.roff");
const SUBCOMMAND_PAGE_ENDING: &str = ".SH \"SEE ALSO\"\n.BR vspcam (1)\n";

/// Each shell, and the file name that it looks for.
const COMPLETIONS: [(Shell, &str); 3] =
    [(Shell::Bash, "vspcam"), (Shell::Fish, "vspcam.fish"), (Shell::Zsh, "_vspcam")];

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Where to make man/ and completions/
    directory: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    let [man, completions] = ["man", "completions"].map(|name| args.directory.join(name));
    for directory in [&man, &completions] {
        fs::create_dir_all(directory).map_err(|error| Error::io("create", directory, error))?;
    }
    let mut command = super::Cli::command().disable_help_subcommand(true);
    command.build();
    write_pages(&command, MAIN_PAGE_ENDING, &man)?;
    COMPLETIONS.into_iter().try_for_each(|(shell, name)| {
        // clap_complete panics if a write fails, so it gets none that can.
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command, "vspcam", &mut script);
        write_whole(&completions.join(name), Existing::Replace, |file| file.write_all(&script))
    })
}

fn write_pages(command: &Command, ending: &str, directory: &Path) -> Result<()> {
    let page = Man::new(command.clone()).source(concat!("vspcam ", env!("CARGO_PKG_VERSION")));
    write_whole(&directory.join(page.get_filename()), Existing::Replace, |file| {
        page.render(file)?;
        file.write_all(ending.as_bytes())
    })?;
    command
        .get_subcommands()
        .filter(|subcommand| !subcommand.is_hide_set())
        .try_for_each(|subcommand| write_pages(subcommand, SUBCOMMAND_PAGE_ENDING, directory))
}
