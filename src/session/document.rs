//! A session as TOML text. Writing changes only what the user changed.

use toml_edit::{DocumentMut, Item, Table, TableLike, Value};

use super::field::normalised;
use super::{FORMAT_VERSION, Key, Raw, Session, Values};
use crate::engine::model::InputError;
use crate::input::number;

const BASELINE: &str = "baseline";
pub const VERSION: &str = "version";

pub fn read(text: &str) -> Result<Session, InputError> {
    let text = text.trim_start_matches('\u{feff}');
    let document = versioned(text)?;
    let mut session = Session { source: text.into(), ..Session::default() };
    for (name, item) in document.iter() {
        match (normalised(name).as_str(), item.as_table_like()) {
            (VERSION, _) => {}
            (BASELINE, Some(table)) => {
                table.iter().try_for_each(|(name, item)| collect(name, item, &mut session.baseline))?
            }
            _ => collect(name, item, &mut session.values)?,
        }
    }
    Ok(session)
}

/// A session or theme file whose version this release reads. That is checked first: a newer file's unknown keys are no
/// fault of its author's.
pub fn versioned(text: &str) -> Result<DocumentMut, InputError> {
    let document = parse(text)?;
    document.iter().filter(|(name, _)| normalised(name) == VERSION).try_for_each(|(_, item)| check_version(item))?;
    Ok(document)
}

fn parse(text: &str) -> Result<DocumentMut, InputError> {
    // A lone carriage return is how old Mac editors end a line.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Text copied from a web page has no-break spaces, which TOML takes only within quotes and comments.
    text.parse().or_else(|error| text.replace('\u{a0}', " ").parse().map_err(|_| error)).map_err(
        |error: toml_edit::TomlError| {
            let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
            let (line, start) = (before.matches('\n').count() + 1, before.rfind('\n').map_or(0, |end| end + 1));
            let whole_line = text[start..].lines().next().unwrap_or_default();
            let cure = match whole_line.split_once('=') {
                _ if whole_line.contains(['\u{201c}', '\u{201d}']) => "; use straight quotes",
                Some((_, value)) if value.contains(',') && value.trim().chars().all(|c| "0123456789,.".contains(c)) => {
                    "; write a number with a decimal point and no commas"
                }
                Some((_, value)) if !value.contains(['"', '\'', '[']) => {
                    "; put text and values with units in quotes, like \"200/h\""
                }
                _ => "",
            };
            let (column, quoted) = (before[start..].chars().count() + 1, number::excerpt(whole_line));
            InputError::new(
                "",
                format!(
                    "line {line}, column {column} ({quoted}): {}{cure}",
                    error.message().trim().replace('\n', "; ")
                ),
            )
        },
    )
}

fn check_version(item: &Item) -> Result<(), InputError> {
    let stated =
        item.as_value().and_then(|value| Raw::from_toml(value).ok()).map(|raw| raw.to_string()).unwrap_or_default();
    match number::parse(&stated).and_then(number::whole) {
        Ok(1..=FORMAT_VERSION) => Ok(()),
        Ok(newer @ 1..) => Err(InputError::new(
            VERSION,
            format!(
                "the file is version {newer} and this queuescope reads up to version {FORMAT_VERSION}; upgrade queuescope"
            ),
        )),
        _ => Err(InputError::new(VERSION, format!("is not a version number; write version = {FORMAT_VERSION}"))),
    }
}

fn collect(path: &str, item: &Item, values: &mut Values) -> Result<(), InputError> {
    if let Some(table) = item.as_table_like() {
        return table.iter().try_for_each(|(name, item)| collect(&format!("{path}.{name}"), item, values));
    }
    let value = item
        .as_value()
        .ok_or_else(|| InputError::new(path, "is a list of tables; use single brackets, as in [arrivals]"))?;
    let key: Key = path.parse()?;
    match values.insert(key, Raw::from_toml(value).map_err(|message| key.error(message))?) {
        Some(_) => Err(key.error("is given twice; keep one")),
        None => Ok(()),
    }
}

pub fn write(session: &Session) -> String {
    let before = read(&session.source).unwrap_or_default();
    let mut document = parse(&session.source).unwrap_or_default();
    if !document.iter().any(|(name, _)| normalised(name) == VERSION) {
        document.insert(VERSION, toml_edit::value(FORMAT_VERSION as i64));
    }
    let mut orphans = update(document.as_table_mut(), &before.values, &session.values);
    if before.baseline != session.baseline {
        orphans += &update(subtable(document.as_table_mut(), BASELINE), &before.baseline, &session.baseline);
        document.retain(|name, _| !session.baseline.is_empty() || normalised(name) != BASELINE);
    }
    let text = format!("{document}{orphans}");
    if session.source.contains("\r\n") { text.replace('\n', "\r\n") } else { text }
}

/// The spelling of `name` in `table`.
fn spelling(table: &Table, name: &str) -> Option<String> {
    table.iter().map(|(spelled, _)| spelled).find(|spelled| normalised(spelled) == name).map(String::from)
}

/// The table `name` within `parent`, made if it is missing.
fn subtable<'a>(parent: &'a mut Table, name: &str) -> &'a mut Table {
    let spelled = spelling(parent, name).unwrap_or(name.into());
    let item = parent.entry(&spelled).or_insert(Item::None);
    let mut table = std::mem::take(item).into_table().unwrap_or_default();
    table.set_implicit(table.is_implicit() || table.is_empty());
    *item = Item::Table(table);
    match item {
        Item::Table(table) => table,
        _ => unreachable!("a table was just put here"),
    }
}

/// The table that holds `key`, however the file spells and splits it.
fn home(root: &mut Table, key: Key) -> Option<&mut dyn TableLike> {
    let holds = |table: &dyn TableLike, name: &str| table.iter().any(|(spelled, _)| normalised(spelled) == name);
    if holds(root, key.name()) {
        return Some(root);
    }
    let tables = root.iter_mut().filter(|(name, _)| normalised(name) == key.table());
    tables.filter_map(|(_, item)| item.as_table_like_mut()).find(|table| holds(*table, key.leaf()))
}

/// Brings `root` from `before` to `after`, and returns the comments for which no place was left.
fn update(root: &mut Table, before: &Values, after: &Values) -> String {
    let mut orphans = String::new();
    let mut added: Vec<Key> = after.keys().copied().filter(|key| !before.contains_key(key)).collect();
    for (&key, _) in before.iter().filter(|(key, raw)| after.get(key) != Some(raw)) {
        let heir = added.iter().position(|other| other.excludes(key)).filter(|_| !after.contains_key(&key));
        let successor = heir.map_or(key, |place| added.remove(place));
        if let Some(table) = home(root, key) {
            orphans += &replace(table, key, after.get(&successor).map(|raw| (successor, raw.to_toml())));
        }
    }
    for key in added {
        let value = Item::Value(after[&key].to_toml());
        match spelling(root, key.table()).and_then(|name| root.get_mut(&name)?.as_table_like_mut()) {
            Some(table) => table.insert(key.leaf(), value),
            None if key.table().is_empty() => root.insert(key.leaf(), value),
            None => subtable(root, key.table()).insert(key.leaf(), value),
        };
    }
    orphans
}

/// Puts `successor` in the place of `key`, with its comments. With no successor, a line that has comments is kept as a
/// comment above the next line; it is returned where there is none.
fn replace(table: &mut dyn TableLike, key: Key, mut successor: Option<(Key, Value)>) -> String {
    let entries: Vec<(toml_edit::Key, Item)> =
        table.iter().filter_map(|(name, item)| Some((table.key(name)?.clone(), item.clone()))).collect();
    table.clear();
    let above = |name: &toml_edit::Key| {
        name.leaf_decor().prefix().and_then(|text| text.as_str()).unwrap_or_default().to_owned()
    };
    let mut carried = String::new();
    for (mut name, mut item) in entries {
        let spelled = normalised(name.get());
        if let Some(old) = item.as_value_mut().filter(|_| spelled == key.leaf() || spelled == key.name()) {
            let Some((new_key, mut value)) = successor.take() else {
                let line = format!("{}# {} ={}\n", above(&name), name.get(), old.to_string().replace('\n', "\n# "));
                carried = if line.matches('#').count() > 1 { line } else { String::new() };
                continue;
            };
            *value.decor_mut() = old.decor().clone();
            *old = value;
            if new_key != key {
                let renamed = if spelled == key.leaf() { new_key.leaf() } else { new_key.name() };
                name = toml_edit::Key::new(renamed).with_leaf_decor(name.leaf_decor().clone());
            }
        } else if item.is_value() && !carried.is_empty() {
            let prefix = std::mem::take(&mut carried) + &above(&name);
            name.leaf_decor_mut().set_prefix(prefix);
        }
        table.entry_format(&name).or_insert(item);
    }
    carried
}
