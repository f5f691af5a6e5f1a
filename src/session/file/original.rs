//! A file's bytes as they were found, and a change to its text made in those bytes.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use similar::{Algorithm, DiffOp, capture_diff_slices};

use crate::input::encoding::Charset;

#[derive(Debug, PartialEq)]
pub struct Original {
    pub bytes: Vec<u8>,
    pub charset: Charset,
}

struct Line<'a> {
    text: String,
    body: &'a [u8],
    /// Empty where the file stops without one.
    ending: &'a [u8],
}

/// Lines of one text that give way to lines of another. Either range may be empty.
struct Change {
    old: Range<usize>,
    new: Range<usize>,
}

/// A line to write, with its own ending where it has one.
type Written<'a> = (Vec<u8>, &'a [u8]);

impl Original {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { charset: Charset::of(&bytes), bytes }
    }

    pub fn text(&self) -> String {
        self.charset.decode(self.charset.split_mark(&self.bytes).1)
    }

    /// Its text with a line feed after each line.
    pub fn plain_text(&self) -> String {
        self.lines().into_iter().map(|line| line.text + "\n").collect()
    }

    fn lines(&self) -> Vec<Line<'_>> {
        let endings = ["\r\n", "\n", "\r"].map(|ending| self.charset.encode(ending).unwrap_or(ending.into()));
        let (mut lines, mut rest) = (Vec::new(), self.charset.split_mark(&self.bytes).1);
        while !rest.is_empty() {
            let ending_at =
                |at| endings.iter().find(|ending| rest[at..].starts_with(ending)).map(|ending| (at, ending.len()));
            let (end, length) =
                (0..rest.len()).step_by(endings[1].len()).find_map(ending_at).unwrap_or((rest.len(), 0));
            let body = &rest[..end];
            lines.push(Line { text: self.charset.decode(body), body, ending: &rest[end..end + length] });
            rest = &rest[end + length..];
        }
        lines
    }

    /// The bytes with those changes made that turn `before` into `after`, and no others.
    ///
    /// `before` is the file's own text, though its lines may be in another order. `None` where a change falls on a line that
    /// the file does not have, or needs a character that its charset lacks.
    pub fn patched(&self, before: &str, after: &str) -> Option<Vec<u8>> {
        let lines = self.lines();
        let (before, after): (Vec<&str>, Vec<&str>) = (before.lines().collect(), after.lines().collect());
        let places = places_in(&lines, &before);
        // What becomes of each of the file's lines, and what is put in front of it or at the end.
        let mut kept: Vec<Option<Written>> = lines.iter().map(|line| Some((line.body.into(), line.ending))).collect();
        let mut inserted: Vec<Vec<Written>> = vec![Vec::new(); lines.len() + 1];
        for Change { old, new } in changes(&before, &after) {
            let replaced: Vec<usize> = places[old.clone()].iter().copied().collect::<Option<_>>()?;
            let sources: Vec<_> =
                replaced.iter().zip(&before[old.clone()]).map(|(&at, text)| (*text, lines[at].body)).collect();
            let mut bodies = after[new].iter().map(|text| self.encode_like(text, &sources));
            for &place in &replaced {
                kept[place] = match bodies.next() {
                    Some(body) => Some((body?, lines[place].ending)),
                    None => None,
                };
            }
            let next = places[..old.end].iter().flatten().max().map_or(0, |last| last + 1);
            for body in bodies {
                inserted[next].push((body?, &[]));
            }
        }
        let written =
            inserted.into_iter().zip(kept.into_iter().chain([None])).flat_map(|(new, old)| new.into_iter().chain(old));
        self.joined(&lines, written.collect())
    }

    /// A new line takes the ending of the line above it, and a file that stopped without an ending still does.
    fn joined(&self, lines: &[Line], written: Vec<Written>) -> Option<Vec<u8>> {
        let line_feed = self.charset.encode("\n")?;
        let mut usual = lines.first().map(|line| line.ending).filter(|ending| !ending.is_empty()).unwrap_or(&line_feed);
        let stops_short = lines.last().is_some_and(|line| line.ending.is_empty());
        let mut bytes = self.charset.split_mark(&self.bytes).0.to_vec();
        for (place, (body, ending)) in written.iter().enumerate() {
            bytes.extend(body);
            if !ending.is_empty() {
                usual = ending;
            }
            if !(stops_short && ending.is_empty() && place + 1 == written.len()) {
                bytes.extend(usual);
            }
        }
        Some(bytes)
    }

    /// `text` as bytes. As much of its start and its end as it shares with one of `sources` is taken from that one's bytes.
    fn encode_like(&self, text: &str, sources: &[(&str, &[u8])]) -> Option<Vec<u8>> {
        let mut middle: Vec<char> = text.chars().collect();
        let starts = sources.iter().map(|&(old, bytes)| (shared(middle.iter(), old.chars()), bytes));
        let (count, bytes) = starts.max_by_key(|(count, _)| *count).unwrap_or_default();
        let start = &bytes[..self.charset.length_of(bytes, count)];
        middle.drain(..count);

        let ends = sources.iter().map(|&(old, bytes)| (shared(middle.iter().rev(), old.chars().rev()), old, bytes));
        let (count, old, bytes) = ends.max_by_key(|(count, ..)| *count).unwrap_or_default();
        let end = &bytes[self.charset.length_of(bytes, old.chars().count() - count)..];
        middle.truncate(middle.len() - count);
        Some([start, &self.charset.encode(&String::from_iter(middle))?, end].concat())
    }
}

fn shared<'a>(one: impl Iterator<Item = &'a char>, other: impl Iterator<Item = char>) -> usize {
    one.zip(other).take_while(|(one, other)| *one == other).count()
}

/// Where each of `texts` stands among `lines`. Reading may have turned a no-break space into a plain one.
fn places_in(lines: &[Line], texts: &[&str]) -> Vec<Option<usize>> {
    let spaced = |text: &str| text.replace('\u{a0}', " ");
    let mut places: HashMap<String, VecDeque<usize>> = HashMap::new();
    for (place, line) in lines.iter().enumerate() {
        places.entry(spaced(&line.text)).or_default().push_back(place);
    }
    texts.iter().map(|text| places.get_mut(&spaced(text))?.pop_front()).collect()
}

fn changes(before: &[&str], after: &[&str]) -> Vec<Change> {
    // The search takes the square of the number of lines that differ, so those that only one side has are left out.
    fn also_in<'a>(own: &[&'a str], other: &[&str]) -> (Vec<usize>, Vec<&'a str>) {
        let other: HashSet<&str> = other.iter().copied().collect();
        own.iter().copied().enumerate().filter(|(_, line)| other.contains(line)).unzip()
    }
    let ((old_places, old_lines), (new_places, new_lines)) = (also_in(before, after), also_in(after, before));
    let mut unchanged = Vec::new();
    for step in capture_diff_slices(Algorithm::Myers, &old_lines, &new_lines) {
        if let DiffOp::Equal { old_index, new_index, len } = step {
            unchanged.extend((0..len).map(|line| (old_places[old_index + line], new_places[new_index + line])));
        }
    }
    let (mut changes, mut from) = (Vec::new(), (0, 0));
    for (old, new) in unchanged.into_iter().chain([(before.len(), after.len())]) {
        if (old, new) != from {
            changes.push(Change { old: from.0..old, new: from.1..new });
        }
        from = (old + 1, new + 1);
    }
    changes
}
