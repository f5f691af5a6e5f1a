//! Unsaved work, kept in the user's state directory when the explorer is cut off.

use std::fs::DirBuilder;
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use super::places;
use crate::session::Session;
use crate::session::file::{self, SessionFile};

/// Opens the first line, which names the file that the work belongs to, as a JSON string or null.
const ORIGIN: &str = "# Unsaved work on ";

#[derive(Clone, Debug)]
pub struct Recovery {
    /// The recovery file.
    pub path: PathBuf,
    pub origin: Option<SessionFile>,
    pub session: Session,
    pub when: String,
}

pub fn keep(session: &Session, origin: Option<&Path>) -> io::Result<PathBuf> {
    let folder = places::recoveries().ok_or_else(|| io::Error::other("there is no home directory"))?;
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    let stamp = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ");
    let path = folder.join(format!("{stamp}-{}.toml", std::process::id()));
    let origin = origin.and_then(|origin| std::path::absolute(origin).ok());
    let origin = serde_json::Value::from(origin.as_deref().and_then(Path::to_str));
    file::write_atomically(&path, format!("{ORIGIN}{origin}\n{}", session.to_toml()).as_bytes())?;
    Ok(path)
}

fn read(path: PathBuf) -> Option<Recovery> {
    let text = String::from_utf8(file::read(&path).ok()?).ok()?;
    let (origin, text) = text.strip_prefix(ORIGIN)?.split_once('\n')?;
    let when = jiff::ZonedDateTime::try_from(path.metadata().ok()?.modified().ok()?).ok()?;
    Some(Recovery {
        origin: serde_json::from_str::<Option<PathBuf>>(origin).ok()?.map(SessionFile::revisited),
        session: Session::from_toml(text).ok()?,
        when: when.strftime("%Y-%m-%d %H:%M").to_string(),
        path,
    })
}

/// The newest work on `opened`, or failing that the newest of all.
pub fn offer(opened: Option<&Path>) -> Option<Recovery> {
    let opened = opened.and_then(|path| std::path::absolute(path).ok());
    let kept = places::toml_files(&places::recoveries()?).into_iter().filter_map(read);
    kept.max_by_key(|recovery| opened.is_some() && recovery.origin.as_ref().map(|file| &file.path) == opened.as_ref())
}
