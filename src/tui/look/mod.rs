//! What the terminal can show, and how the user wants it shown.

mod depth;
mod glyphs;
mod term;
mod theme;

use std::path::Path;

pub use glyphs::{Glyphs, to_ascii};
pub use theme::Theme;

use crate::engine::model::{InputError, hint};
use crate::tui::disk::places;
use depth::Depth;

#[derive(Clone, Debug)]
pub struct Look {
    /// Never empty; the one in use is first.
    themes: Vec<Theme>,
    pub glyphs: Glyphs,
}

impl Default for Look {
    fn default() -> Self {
        Self { themes: Theme::built_in(), glyphs: Glyphs::Braille }
    }
}

impl Look {
    /// The look for this terminal, with a complaint about each theme in the user's directory that cannot be read.
    /// `theme` is a name or a file.
    pub fn detect(theme: Option<&str>, glyphs: Option<Glyphs>) -> Result<(Self, Vec<InputError>), InputError> {
        let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        let mut look = Self { glyphs: glyphs.unwrap_or_else(|| Glyphs::detect(variable)), ..Self::default() };
        let mut complaints = Vec::new();
        let own = places::themes().map(|folder| places::toml_files(&folder)).unwrap_or_default();
        for path in &own {
            Theme::open(path).map_or_else(|error| complaints.push(error), |theme| look.add(theme));
        }
        let depth = Depth::detect(variable);
        let usual = if depth == Depth::None { "monochrome" } else { "default" };
        let chosen = theme.map(String::from).or_else(|| variable("QUEUESCOPE_THEME")).unwrap_or(usual.into());
        let own_file = own.iter().find(|path| path.file_stem().is_some_and(|name| *name == *chosen));
        let name = match (theme.is_some(), own_file) {
            (true, Some(path)) => look.add_file(path)?,
            _ if chosen.contains(['/', '.']) => look.add_file(Path::new(&chosen))?,
            _ => chosen,
        };
        look.choose(&name)?;
        look.themes.iter_mut().for_each(|theme| theme.restyle(|style| depth.fit(style)));
        Ok((look, complaints))
    }

    fn add(&mut self, theme: Theme) {
        self.themes.retain(|other| other.name != theme.name);
        self.themes.push(theme);
    }

    fn add_file(&mut self, path: &Path) -> Result<String, InputError> {
        let theme = Theme::open(path)?;
        let name = theme.name.clone();
        self.add(theme);
        Ok(name)
    }

    fn choose(&mut self, name: &str) -> Result<(), InputError> {
        let names: Vec<&str> = self.themes.iter().map(|theme| theme.name.as_str()).collect();
        let Some(place) = names.iter().position(|known| known.eq_ignore_ascii_case(name)) else {
            let cure = hint(name, names.iter().copied(), &format!("give a file, or one of {}", names.join(", ")));
            return Err(InputError::new("--theme", format!("\"{name}\" is not a theme; {cure}")));
        };
        self.themes.rotate_left(place);
        Ok(())
    }

    pub fn theme(&self) -> &Theme {
        &self.themes[0]
    }

    pub fn next_theme(&mut self) {
        self.themes.rotate_left(1);
    }
}
