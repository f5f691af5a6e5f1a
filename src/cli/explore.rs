//! `queuescope [MODEL]`: the explorer.

use std::io::{self, IsTerminal};

use super::arguments::{MODEL_HELP, Overrides};
use crate::engine::model::InputError;
use crate::session::{Session, examples};
use crate::tui::{self, Glyphs, Launch, Look, Work};

#[derive(clap::Args)]
pub struct Explore {
    #[arg(help = MODEL_HELP)]
    model: Option<String>,
    /// default, dark, light, high-contrast, colour-blind, monochrome, one of your own, or a file
    #[arg(long, value_name = "NAME|FILE")]
    theme: Option<String>,
    /// Write nothing but ASCII; the default where the locale is not UTF-8
    #[arg(long)]
    ascii: bool,
    /// Draw curves with blocks, for fonts without braille
    #[arg(long, conflicts_with = "ascii")]
    blocks: bool,
    /// Click and scroll with the mouse, in place of selecting text
    #[arg(long)]
    mouse: bool,
    #[command(flatten)]
    overrides: Overrides,
}

impl Explore {
    pub fn run(self) -> anyhow::Result<()> {
        let name = self.model.as_deref().unwrap_or(examples::ALL[0].name);
        let (opened, file) = Session::named(name)?;
        let mut session = self.overrides.applied_to(opened.clone())?;
        let has_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
        if file.is_none() {
            session.fill_in();
        }
        // A file with a bad value opens, so that it can be mended there.
        if file.is_none() || !has_terminal || opened.scenario().is_ok() {
            session.scenario()?;
        }
        let glyphs = [(self.ascii, Glyphs::Ascii), (self.blocks, Glyphs::Blocks)].into_iter().find(|(asked, _)| *asked);
        let (look, complaints) = Look::detect(self.theme.as_deref(), glyphs.map(|(_, glyphs)| glyphs))?;
        if !has_terminal {
            let cure = format!("use `queuescope solve {name}` for a printed answer, or `ssh -t` for a terminal");
            return Err(InputError::new("", format!("the explorer needs a terminal; {cure}")).into());
        }
        let work = Work::new(name, opened, file).amended(session);
        tui::explore(Launch { work, look, mouse: self.mouse, complaint: complaints.first().map(ToString::to_string) })
    }
}
