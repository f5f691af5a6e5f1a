//! The names of classes and stations in targets and formulas, as in `urgent.app.wq`.

use std::ops::Range;

use super::{Key, Part, Raw, Session};
use crate::engine::model::Name;

/// The keys whose values name the measures of parts.
pub(super) const FORMULAS: [Key; 4] = [Key::Targets, Key::PlanTargets, Key::Minimize, Key::Maximize];

impl Session {
    /// Where `text` names a part. The longest name wins, so that `app` is not found in `web-app.wq`.
    fn mentions(&self, text: &str) -> Vec<(Range<usize>, Name)> {
        let mut found: Vec<(Range<usize>, Name)> = Vec::new();
        for (start, _) in text.char_indices() {
            let is_inside_a_word = text[..start].ends_with(|c: char| c.is_alphanumeric() || c == '_');
            if is_inside_a_word || found.last().is_some_and(|(last, _)| start < last.end) {
                continue;
            }
            let stands_here = |name: &&Name| {
                text[start..].split_at_checked(name.len()).is_some_and(|(word, rest)| {
                    let next = rest.trim_start_matches('"').strip_prefix('.');
                    word.eq_ignore_ascii_case(name) && next.is_some_and(|next| !next.starts_with(char::is_numeric))
                })
            };
            let names = Part::BOTH.iter().flat_map(|&part| self.names(part)).filter(stands_here);
            found.extend(names.max_by_key(|name| name.len()).map(|&name| (start..start + name.len(), name)));
        }
        found
    }

    /// Targets or a formula, with `new` wherever they name `old`.
    pub(super) fn with_name_changed(&self, raw: &Raw, old: Name, new: Name) -> Raw {
        match raw {
            Raw::List(items) => items.iter().map(|item| self.with_name_changed(item, old, new)).collect(),
            Raw::Text(text) => {
                let mut changed = text.clone();
                for (span, _) in self.mentions(text).into_iter().rev().filter(|(_, name)| *name == old) {
                    changed.replace_range(span, &new);
                }
                Raw::Text(changed)
            }
            _ => raw.clone(),
        }
    }

    /// Removes the targets and formulas that name `gone`, which is a part of `before`.
    pub(super) fn drop_mentions_of(&mut self, gone: Name, before: &Self) {
        for key in FORMULAS {
            let texts = self.get(key).map(Raw::texts).unwrap_or_default();
            let is_kept = |text: &&String| before.mentions(text).iter().all(|(_, name)| *name != gone);
            let kept: Vec<&str> = texts.iter().filter(is_kept).map(String::as_str).collect();
            if kept.is_empty() {
                self.remove(&[key]);
            } else if kept.len() < texts.len() {
                self.put(key, Raw::from_iter(kept));
            }
        }
    }
}
