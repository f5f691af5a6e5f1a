//! Session files on disk. A save either completes or leaves the old file as it was.

mod escape;
mod original;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Session, document};
use crate::engine::model::InputError;
use crate::input::encoding::{self, Charset};
use original::Original;

pub const LARGEST_FILE: u64 = 32 << 20;
const UTF_32_MARKS: [&[u8]; 2] = [b"\xff\xfe\0\0", b"\0\0\xfe\xff"];

/// A file, and what it held when it was last read or written.
#[derive(Clone, Debug, PartialEq)]
pub struct SessionFile {
    pub path: PathBuf,
    contents: Option<Arc<[u8]>>,
    /// The bytes that the session was first read from. A save changes as few of them as it can.
    original: Option<Arc<Original>>,
}

impl SessionFile {
    /// A place to save to that is not expected to exist.
    pub fn new(path: PathBuf) -> Self {
        Self { path, contents: None, original: None }
    }

    /// The file that a session came from some time ago. It may have changed since, so a save would overwrite it.
    pub fn revisited(path: PathBuf) -> Self {
        let bytes = path.is_file().then(|| read(&path).ok()).flatten();
        Self { original: bytes.map(|bytes| Arc::new(Original::new(bytes))), ..Self::new(path) }
    }

    /// A place to save a copy to, in this file's encoding.
    pub fn copy_at(&self, path: PathBuf) -> Self {
        if path == self.path { self.clone() } else { Self { original: self.original.clone(), ..Self::new(path) } }
    }

    pub fn open(path: &Path) -> Result<(Session, Self), InputError> {
        let in_file = |message: String| InputError::new("", format!("{}: {message}", path.display()));
        let bytes = read(path).map_err(|error| in_file(error.to_string()))?;
        if UTF_32_MARKS.iter().any(|mark| bytes.starts_with(mark)) {
            return Err(in_file("the file is in UTF-32; save it as UTF-8".into()));
        }
        let (contents, original) = (Some(bytes.as_slice().into()), Original::new(bytes));
        let session = Session::from_toml(&original.text()).map_err(|error| blame_encoding(error, &original));
        let session = session.map_err(|error| if error.key.is_empty() { in_file(error.message) } else { error })?;
        Ok((session, Self { path: path.into(), contents, original: Some(Arc::new(original)) }))
    }

    pub fn charset(&self) -> Charset {
        self.original.as_ref().map_or(Charset::Utf8, |original| original.charset)
    }

    /// A warning, where the file's encoding had to be guessed.
    pub fn doubt(&self) -> Option<String> {
        Some(format!("{} {}; save it as UTF-8 if its text reads wrongly", self.path.display(), self.charset().guess()?))
    }

    pub fn was_read(&self) -> bool {
        self.contents.is_some()
    }

    /// Whether saving would overwrite something that was not read from here.
    pub fn would_overwrite(&self) -> bool {
        self.path.is_file() && read(&self.path).ok().as_deref() != self.contents.as_deref()
    }

    /// Keeps the file's encoding, unless the session would not read back from it; then the file becomes UTF-8.
    pub fn save(&self, session: &Session) -> io::Result<Self> {
        let (bytes, original) = match self.original.as_ref().and_then(|original| in_place(original, session)) {
            Some(bytes) => (bytes, self.original.clone()),
            None => (session.to_toml().into_bytes(), None),
        };
        if original.is_none() && !reads_back(&bytes, session) {
            return Err(io::Error::other("the file would not read back as this session"));
        }
        write_atomically(&self.path, &bytes)?;
        Ok(Self { path: self.path.clone(), contents: Some(bytes.into()), original })
    }
}

/// Names the guess at the encoding, where the error would not be the same without the letters that were guessed.
fn blame_encoding(error: InputError, original: &Original) -> InputError {
    let Some(guess) = original.charset.guess() else { return error };
    let certain: String = original.text().chars().filter(char::is_ascii).collect();
    if Session::from_toml(&certain).err().as_ref() == Some(&error) {
        return error;
    }
    InputError::new(error.key, format!("{}. The file {guess}; save it as UTF-8", error.message.trim_end_matches('.')))
}

fn reads_back(bytes: &[u8], session: &Session) -> bool {
    Session::from_toml(&encoding::decode(bytes))
        .is_ok_and(|again| again.values == session.values && again.baseline == session.baseline)
}

/// `original` changed to hold `session`, by the gentlest way that reads back.
fn in_place(original: &Original, session: &Session) -> Option<Vec<u8>> {
    let (text, wanted) = (original.plain_text(), session.to_toml());
    // toml_edit gathers dotted keys and tidies spaces. Measured from its own writing of the file, that is no change.
    let rewritten = document::versioned(&text).ok().map(|document| document.to_string());
    let patched = |after: &str| {
        let befores = rewritten.iter().chain([&text]);
        befores.filter_map(|before| original.patched(before, after)).find(|bytes| reads_back(bytes, session))
    };
    // A code page may lack the new letters, or be guessed differently once it has them.
    patched(&wanted).or_else(|| patched(&escape::new_strings(&wanted, &text)?))
}

/// A whole file of at most [`LARGEST_FILE`] bytes.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(io::Error::other(format!(
            "the file is over the limit of {} MB; for a log, use `queuescope fit`",
            LARGEST_FILE >> 20
        )));
    }
    Ok(bytes)
}

/// Where `path` leads after symbolic links, whether or not anything is there yet.
fn destination(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..40 {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("the symbolic links go round in a loop"))
}

/// Writes beside the file and renames over it, keeping its permissions and following symbolic links.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    let path = destination(path)?;
    let folder = path.parent().unwrap_or(&path);
    let existing = fs::metadata(&path).ok();
    if existing.as_ref().is_some_and(|old| !old.is_file() || old.permissions().readonly()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only, or not a plain file"));
    }
    let mode = fs::Permissions::from_mode(if existing.is_some() { 0o600 } else { 0o666 });
    // tempfile's errors name the temporary file, which would only puzzle the user.
    let mut file = tempfile::Builder::new().permissions(mode).tempfile_in(folder).map_err(|error| error.kind())?;
    file.write_all(bytes)?;
    if let Some(old) = existing {
        // Only a privileged user can keep another's ownership; anyone else keeps the group at most.
        let _ = fchown(&file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&file, None, Some(old.gid())));
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(&path).map_err(|failure| failure.error)?;
    // The rename outlasts a power cut only once its folder is synced. Some file systems cannot, and the file is saved all the same.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
