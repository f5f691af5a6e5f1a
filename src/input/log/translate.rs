//! Logs that have no columns, turned line for line into text with tabs: JSON Lines, and a web server's access log.

use std::io::{self, BufRead, BufReader, Read};

use serde_json::Value;

use super::date::Stamp;
use super::rows::LONGEST_ROW;

const LINES_JUDGED: usize = 2_000;
const MOST_KEYS: usize = 500;
const ACCESS_COLUMNS: [&str; 7] = ["client", "time", "method", "path", "status", "bytes", "duration (s)"];

#[derive(Clone, Debug)]
pub enum Form {
    /// With the keys that the first lines have; `a.b` is one within another.
    Json(Vec<String>),
    /// The common and combined formats of Apache and nginx.
    Access,
}

impl Form {
    /// `None` where most of the first lines are neither.
    pub fn of(head: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(head);
        let lines: Vec<&str> = text.lines().filter(|line| line.trim().len() > 1).take(LINES_JUDGED).collect();
        let objects: Vec<Vec<(String, String)>> = lines.iter().filter_map(|line| fields(line)).collect();
        if 2 * objects.len() > lines.len() {
            let mut keys = Vec::new();
            for (key, _) in objects.into_iter().flatten() {
                if keys.len() < MOST_KEYS && !keys.contains(&key) {
                    keys.push(key);
                }
            }
            return Some(Self::Json(keys));
        }
        (2 * lines.iter().filter_map(|line| request(line)).count() > lines.len()).then_some(Self::Access)
    }

    pub fn columns(&self) -> Vec<String> {
        match self {
            Self::Json(keys) => keys.clone(),
            Self::Access => ACCESS_COLUMNS.map(String::from).into(),
        }
    }

    /// A line of another form stays one cell, and so is counted as unreadable.
    fn translate(&self, line: &str, out: &mut Vec<u8>) {
        let translated = match self {
            _ if ["", "[", "]"].contains(&line.trim()) => Some(()),
            Self::Json(keys) => fields(line).map(|fields| {
                let value = |key: &String| fields.iter().find(|field| field.0 == *key).map_or("", |field| &field.1);
                keys.iter().for_each(|key| push_cell(out, value(key)));
            }),
            Self::Access => request(line).map(|cells| cells.iter().for_each(|cell| push_cell(out, cell))),
        };
        if translated.is_none() {
            push_cell(out, line);
        }
        out.pop();
        out.push(b'\n');
    }
}

/// Adds the text and a tab, without whatever would end the cell sooner.
pub fn push_cell(out: &mut Vec<u8>, text: &str) {
    out.extend(text.bytes().map(|byte| if b"\t\r\n\"".contains(&byte) { b' ' } else { byte }));
    out.push(b'\t');
}

/// The keys and values of a line that is a JSON object, or an item of a list of them.
fn fields(line: &str) -> Option<Vec<(String, String)>> {
    fn collect(path: String, value: Value, found: &mut Vec<(String, String)>) {
        match value {
            Value::Object(inner) => inner.into_iter().for_each(|(key, value)| {
                collect(if path.is_empty() { key } else { format!("{path}.{key}") }, value, found);
            }),
            Value::String(text) => found.push((path, text)),
            Value::Null | Value::Array(_) => found.push((path, String::new())),
            other => found.push((path, other.to_string())),
        }
    }
    let object =
        Some(line.trim().trim_start_matches('[').trim_end_matches([',', ']'])).filter(|line| line.starts_with('{'))?;
    let mut found = Vec::new();
    collect(String::new(), serde_json::from_str(object).ok()?, &mut found);
    Some(found)
}

/// The cells of `client - - [time] "GET /path HTTP/1.1" 200 734 "referrer" "agent" 0.012`.
fn request(line: &str) -> Option<[&str; 7]> {
    let (who, rest) = line.split_once(" [")?;
    let (time, rest) = rest.split_once(']')?;
    Stamp::parse(time)?.day?;
    let (asked, rest) = rest.split_once('"')?.1.split_once("\" ")?;
    let (mut asked, mut answer) = (asked.split(' '), rest.split_whitespace());
    let (method, path) = (asked.next()?, asked.next().unwrap_or_default());
    let (status, bytes) = (answer.next()?, answer.next().unwrap_or_default());
    // nginx gives seconds to three decimals. A whole number there may be in any unit, or no time at all.
    let is_seconds =
        |word: &&str| word.parse::<f64>().is_ok() && word.rsplit_once('.').is_some_and(|(_, rest)| rest.len() == 3);
    let named = answer.clone().find_map(|word| word.strip_prefix("rt=").or(word.strip_prefix("request_time=")));
    let last_words = rest.rsplit('"').next().unwrap_or_default().split_whitespace();
    let seconds = named.or(last_words.into_iter().find(is_seconds)).unwrap_or_default();
    Some([who.split(' ').next()?, time, method, path, status, bytes, seconds])
}

pub struct Translated<'a, R> {
    form: &'a Form,
    text: BufReader<R>,
    line: Vec<u8>,
    ready: Vec<u8>,
    given: usize,
}

impl<'a, R: Read> Translated<'a, R> {
    pub fn new(form: &'a Form, text: R) -> Self {
        Self { form, text: BufReader::with_capacity(1 << 16, text), line: Vec::new(), ready: Vec::new(), given: 0 }
    }
}

impl<R: Read> Read for Translated<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.given == self.ready.len() {
            self.line.clear();
            self.ready.clear();
            self.given = 0;
            if (&mut self.text).take(LONGEST_ROW as u64).read_until(b'\n', &mut self.line)? > 0 {
                self.form.translate(&String::from_utf8_lossy(&self.line), &mut self.ready);
            }
        }
        (&self.ready[self.given..]).read(buffer).inspect(|count| self.given += count)
    }
}
