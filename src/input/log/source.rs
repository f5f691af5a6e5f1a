//! Where a log comes from, and its bytes as a stream of text.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::engine::control::Control;
use crate::engine::model::InputError;
use crate::input::encoding;

/// The layout and the formats are judged from this many bytes at the start.
const HEAD: u64 = 1 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    File(PathBuf),
    StandardInput,
    /// Text that the user pasted.
    Pasted(String),
}

impl Source {
    /// The file's name without its folder.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned(),
            Self::StandardInput => "standard input".into(),
            Self::Pasted(_) => "pasted text".into(),
        }
    }

    /// Whether `path` is this very file, under any name or link.
    pub fn is_at(&self, path: &Path) -> bool {
        let own = match self {
            Self::File(own) => own.metadata(),
            Self::StandardInput => self.file().and_then(|file| file.metadata()),
            Self::Pasted(_) => return false,
        };
        let identity = |file: Metadata| (file.dev(), file.ino());
        own.ok().map(identity).is_some_and(|own| path.metadata().ok().map(identity) == Some(own))
    }

    pub(super) fn error(&self, message: impl std::fmt::Display) -> InputError {
        let place = if let Self::File(path) = self { path.display().to_string() } else { self.name() };
        InputError::new("", format!("{place}: {message}"))
    }

    fn file(&self) -> io::Result<File> {
        match self {
            Self::File(path) => File::open(path),
            Self::StandardInput => io::stdin().as_fd().try_clone_to_owned().map(File::from),
            Self::Pasted(text) => {
                let mut file = tempfile::tempfile()?;
                file.write_all(text.as_bytes())?;
                file.rewind().map(|()| file)
            }
        }
    }
}

/// An open log, of which only the head has been read.
pub struct Stream {
    head: Vec<u8>,
    rest: File,
    /// Where the rest begins in its file; `None` for a pipe, which can be read only once.
    resume: Option<u64>,
}

impl Stream {
    pub fn open(source: &Source) -> io::Result<Self> {
        let (mut rest, mut head) = (source.file()?, Vec::new());
        (&rest).take(HEAD).read_to_end(&mut head)?;
        let resume = if rest.metadata()?.is_file() { Some(rest.stream_position()?) } else { None };
        Ok(Self { head, rest, resume })
    }

    /// The whole lines at the start. It fails where the file is not text.
    pub fn head(&self) -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        self.decoded(&self.head[..]).read_to_end(&mut text)?;
        let cure = match &self.head[..] {
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => "is a workbook or an archive; save the log as CSV",
            [0x1f, 0x8b, ..] => "is compressed; unpack it, as in: zcat FILE | queuescope fit -",
            _ if text.iter().take(4096).any(|&byte| byte == 0) => "is not text; save the log as CSV in UTF-8",
            _ => "",
        };
        if !cure.is_empty() {
            return Err(io::Error::other(cure));
        }
        if self.head.len() as u64 == HEAD {
            text.truncate(text.iter().rposition(|byte| b"\r\n".contains(byte)).unwrap_or(text.len()));
        }
        Ok(text)
    }

    /// Lets [`Stream::text`] be called more than once, by copying a pipe to a nameless temporary file.
    pub fn keep(&mut self) -> io::Result<()> {
        if self.resume.is_none() {
            let mut copy = tempfile::tempfile()?;
            io::copy(&mut self.rest, &mut copy)?;
            (self.rest, self.resume) = (copy, Some(0));
        }
        Ok(())
    }

    /// All the text, from the start. Reading reports its progress, and fails once `control` is cancelled.
    pub fn text<'a>(&'a self, control: &'a Control) -> io::Result<Box<dyn Read + 'a>> {
        let mut size = f64::INFINITY;
        if let Some(resume) = self.resume {
            (&self.rest).seek(SeekFrom::Start(resume))?;
            size = (self.rest.metadata()?.len().saturating_sub(resume) + self.head.len() as u64).max(1) as f64;
        }
        Ok(self.decoded(Metered { bytes: self.head.chain(&self.rest), done: 0, size, control }))
    }

    /// UTF-16 becomes UTF-8. Other bytes pass as they are: digits and delimiters are the same in UTF-8 and Windows-1252.
    fn decoded<'a>(&self, bytes: impl Read + 'a) -> Box<dyn Read + 'a> {
        let wide = encoding::utf16(&self.head);
        Box::new(DecodeReaderBytesBuilder::new().encoding(wide).utf8_passthru(true).strip_bom(true).build(bytes))
    }
}

struct Metered<'a, R> {
    bytes: R,
    done: usize,
    size: f64,
    control: &'a Control,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.control.progress(self.done as f64 / self.size).map_err(io::Error::other)?;
        self.bytes.read(buffer).inspect(|count| self.done += count)
    }
}
