//! One sheet of a spreadsheet workbook, as text with tabs between the cells.

use std::io::{self, Cursor};

use calamine::{Data, ExcelDateTime, Reader, SheetVisible};

use super::date::DAY;
use super::translate::push_cell;

/// No log or table is this old, so a smaller day number is a time of day or a length of time.
const FIRST_DATE: f64 = 1_000.0;

pub fn is_workbook(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..])
}

pub struct Sheet {
    /// A line for each row, so that the numbers of lines are those of rows.
    pub text: Vec<u8>,
    /// Its name and those of the others that hold anything, where it was not chosen by the user.
    pub among: Vec<String>,
}

/// The sheet of this name, or else the one with the most rows.
pub fn sheet(bytes: &[u8], wanted: Option<&str>) -> io::Result<Sheet> {
    let unreadable =
        |error| io::Error::other(format!("is no workbook that can be read ({error}); save the log as CSV"));
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let all = book.sheets_metadata().to_vec();
    let is_wanted = |sheet: &&calamine::Sheet| {
        wanted.map_or(sheet.visible == SheetVisible::Visible, |name| name.to_lowercase() == sheet.name.to_lowercase())
    };
    let mut filled = Vec::new();
    for sheet in all.iter().filter(is_wanted) {
        let range = book.worksheet_range(&sheet.name).map_err(unreadable)?;
        filled.extend((!range.is_empty()).then(|| (sheet.name.clone(), range)));
    }
    filled.sort_by_key(|(_, range)| std::cmp::Reverse(range.height()));
    let Some((_, range)) = filled.first() else {
        let names: Vec<&str> = all.iter().map(|sheet| sheet.name.as_str()).collect();
        return Err(io::Error::other(format!("has no such sheet with rows; give --sheet one of {}", names.join(", "))));
    };
    let mut text = vec![b'\n'; range.start().map_or(0, |(row, _)| row as usize)];
    for row in range.rows() {
        row.iter().for_each(|cell| push_cell(&mut text, &shown(cell)));
        text.pop();
        text.push(b'\n');
    }
    Ok(Sheet { text, among: filled.into_iter().map(|(name, _)| name).collect() })
}

fn shown(cell: &Data) -> String {
    match cell {
        Data::DateTime(time) => time_shown(time),
        Data::Error(_) => "n/a".into(),
        // A fourth decimal keeps 1.125 from being taken for thousands.
        Data::Float(number) if number.to_string().rsplit_once('.').is_some_and(|(_, rest)| rest.len() == 3) => {
            format!("{number}0")
        }
        other => other.to_string(),
    }
}

fn time_shown(time: &ExcelDateTime) -> String {
    let is_date = !time.is_duration() && (FIRST_DATE..1e6).contains(&time.as_f64());
    let millis = (time.as_f64() * DAY as f64 * 1e3).round() as i64;
    let clock = |millis: i64| {
        let fraction = if millis % 1_000 == 0 { String::new() } else { format!(".{:03}", millis % 1_000) };
        format!("{:02}:{:02}:{:02}{fraction}", millis / 3_600_000, millis / 60_000 % 60, millis / 1_000 % 60)
    };
    if !is_date {
        return clock(millis);
    }
    let (year, month, day, ..) = time.to_ymd_hms_milli();
    match millis % (DAY * 1_000) {
        0 => format!("{year}-{month:02}-{day:02}"),
        rest => format!("{year}-{month:02}-{day:02} {}", clock(rest)),
    }
}
