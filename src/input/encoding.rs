//! Bytes to text and back, in the encodings that editors and spreadsheets write.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// No-break space, °, µ and × in Windows-1252. They go with numbers, and say nothing of the language.
const SIGNS: &[u8] = b"\xa0\xb0\xb5\xd7";
/// With fewer letters beyond ASCII than this, a guess at the code page is worse than taking the commonest.
const FEWEST_LETTERS: usize = 3;
/// A guess takes no more bytes than this into account.
const SAMPLE: usize = 1 << 16;

/// How a file's bytes stand for its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    /// UTF-8 but for some bytes, which are read in this code page of one byte a character.
    Utf8WithStrays(&'static Encoding),
    Utf16(&'static Encoding),
    /// Nothing in a file names its code page, so this is always a guess.
    CodePage(&'static Encoding),
}

/// Which UTF-16 a file is in, if either: by its byte-order mark, or because every other byte is mostly zero.
pub fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero =
        |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len();
    match Encoding::for_bom(bytes) {
        Some((marked, _)) => Some(marked).filter(|&marked| marked != UTF_8),
        None if mostly_zero(1) => Some(UTF_16LE),
        None => mostly_zero(0).then_some(UTF_16BE),
    }
}

/// A whole file's text, without its byte-order mark.
pub fn decode(bytes: &[u8]) -> String {
    let charset = Charset::of(bytes);
    charset.decode(charset.split_mark(bytes).1)
}

fn is_utf8(bytes: &[u8]) -> bool {
    std::str::from_utf8(bytes).is_ok()
}

fn guess_code_page(sample: &[u8]) -> &'static Encoding {
    if sample.iter().filter(|byte| !byte.is_ascii() && !SIGNS.contains(byte)).count() < FEWEST_LETTERS {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample[..sample.len().min(SAMPLE)], false);
    detector.guess(None, Utf8Detection::Deny)
}

impl Charset {
    /// The charset of a whole file.
    pub fn of(bytes: &[u8]) -> Self {
        if let Some(order) = utf16(bytes) {
            return Self::Utf16(order);
        }
        if is_utf8(bytes) {
            return Self::Utf8;
        }
        let lines = bytes.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii());
        let (sound_lines, other_lines): (Vec<_>, Vec<_>) = lines.partition(|line| is_utf8(line));
        let page = guess_code_page(&[other_lines.join(&b'\n'), vec![b'\n']].concat());
        // By chance, a short word in any code page can be sound UTF-8, and so can a short line of two-byte characters.
        let runs = || bytes.split(u8::is_ascii).filter(|run| !run.is_empty());
        let is_mainly_utf8 = Encoding::for_bom(bytes).is_some()
            || 2 * runs().filter(|run| is_utf8(run)).count() >= runs().count()
            || (page.is_single_byte() && !sound_lines.is_empty());
        match is_mainly_utf8 {
            true => Self::Utf8WithStrays(if page.is_single_byte() { page } else { WINDOWS_1252 }),
            false => Self::CodePage(page),
        }
    }

    /// What was guessed, in words that follow a file's name.
    pub fn guess(self) -> Option<String> {
        match self {
            Self::Utf8 | Self::Utf16(_) => None,
            Self::Utf8WithStrays(page) => {
                Some(format!("has bytes that are not UTF-8, which were read as {}, a guess", page.name()))
            }
            Self::CodePage(page) => Some(format!("is not UTF-8, and was read as {}, a guess", page.name())),
        }
    }

    /// A file's byte-order mark, which may be empty or doubled, and the rest.
    pub fn split_mark(self, bytes: &[u8]) -> (&[u8], &[u8]) {
        let Some(mark) = self.encode("\u{feff}").filter(|_| !matches!(self, Self::CodePage(_))) else {
            return (&[], bytes);
        };
        bytes.split_at(mark.len() * bytes.chunks(mark.len()).take_while(|chunk| *chunk == mark).count())
    }

    pub fn decode(self, bytes: &[u8]) -> String {
        match self {
            Self::Utf8 => String::from_utf8_lossy(bytes).into(),
            Self::Utf8WithStrays(page) => bytes
                .utf8_chunks()
                .flat_map(|chunk| [chunk.valid().into(), page.decode_without_bom_handling(chunk.invalid()).0])
                .collect(),
            Self::Utf16(encoding) | Self::CodePage(encoding) => encoding.decode_without_bom_handling(bytes).0.into(),
        }
    }

    /// `None` where the charset lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Utf8 | Self::Utf8WithStrays(_) => Some(text.into()),
            Self::Utf16(order) => {
                let bytes_of = if order == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
                Some(text.encode_utf16().flat_map(bytes_of).collect())
            }
            // An encoder puts something else in the place of what it lacks.
            Self::CodePage(page) => Some(page.encode(text).0.into_owned()).filter(|bytes| self.decode(bytes) == text),
        }
    }

    /// How many of `bytes` make up their first `count` characters.
    pub fn length_of(self, bytes: &[u8], count: usize) -> usize {
        let encoding = match self {
            Self::Utf8 | Self::Utf8WithStrays(_) => {
                let lengths = bytes.utf8_chunks().flat_map(|chunk| {
                    chunk.valid().chars().map(char::len_utf8).chain(chunk.invalid().iter().map(|_| 1))
                });
                return lengths.take(count).sum();
            }
            Self::Utf16(encoding) | Self::CodePage(encoding) => encoding,
        };
        let (mut decoder, mut text) = (encoding.new_decoder_without_bom_handling(), String::with_capacity(32));
        let mut decoded = 0;
        let is_needed = |byte: &&[u8]| {
            let needed = decoded < count;
            text.clear();
            let _ = decoder.decode_to_string(byte, &mut text, false);
            decoded += text.chars().count();
            needed
        };
        bytes.chunks(1).take_while(is_needed).count()
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1253};

    use super::*;

    #[test]
    fn the_same_text_comes_from_every_encoding() {
        let text = "title = \"Café\"\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [&[0xef, 0xbb, 0xbf], text.as_bytes()].concat();
        for bytes in [marked, [&[0xff, 0xfe], &little[..]].concat(), little, big, b"title = \"Caf\xe9\"\n".to_vec()] {
            assert_eq!(decode(&bytes), text);
        }
    }

    #[test]
    fn a_code_page_is_told_from_a_line_of_text() {
        for (page, text) in [
            (WINDOWS_1252, "# Café"),
            (WINDOWS_1252, "mean = '3\u{a0}µs'\nwithin = '9\u{a0}µs'\npatience = '20\u{a0}µs'"),
            (WINDOWS_1252, "# Größe der Warteschlange für Rückrufe"),
            (WINDOWS_1251, "# Очередь в понедельник утром"),
            (WINDOWS_1251, "# Ці дані зібрано в понеділок"),
            (WINDOWS_1250, "# Średni czas obsługi zgłoszeń w poniedziałek"),
            (WINDOWS_1253, "# Ουρά αναμονής τη Δευτέρα"),
            (SHIFT_JIS, "# 月曜日の待ち行列です"),
            (GBK, "# 星期一上午的排队情况"),
        ] {
            assert_eq!(decode(&page.encode(text).0), text);
        }
    }

    #[test]
    fn stray_bytes_leave_the_rest_as_utf_8() {
        assert_eq!(decode(b"title = 'Caf\xc3\xa9' # na\xefve"), "title = 'Café' # naïve");
        assert_eq!(decode(b"title = 'Caf\xc3\xa9'\n# d\xe9j\xe0 \xe9t\xe9"), "title = 'Café'\n# déjà été");
    }
}
