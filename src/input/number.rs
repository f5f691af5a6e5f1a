//! Numbers as people type them: `3,5`, `1,500,000`, `90%`, `1/3`, `1e-6`.

/// A finite number. The error quotes the text and says how to write it.
pub fn parse(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let value = if let Some(percent) = text.strip_suffix('%') {
        plain(percent)? / 100.0
    } else if let Some((above, below)) = text.split_once('/') {
        plain(above).and_then(|above| Ok(above / plain(below)?)).map_err(|_| not_a_number(text))?
    } else {
        plain(text)?
    };
    if value.is_finite() { Ok(value) } else { Err(not_a_number(text)) }
}

/// A whole number that is not negative; `14.0` and `1e6` count.
pub fn whole(value: f64) -> Result<usize, String> {
    if value >= usize::MAX as f64 {
        return Err(format!("{value:e} is out of range; give a smaller whole number"));
    }
    if value >= 0.0 && value.fract() == 0.0 {
        return Ok(value as usize);
    }
    Err(format!("{value} is not a count; give a whole number, 0 or more"))
}

/// The start of `text`, short enough for a message.
pub fn excerpt(text: &str) -> String {
    let text = text.trim();
    text.char_indices().nth(40).map_or(text.to_owned(), |(cut, _)| format!("{}...", &text[..cut]))
}

fn not_a_number(text: &str) -> String {
    format!("\"{}\" is not a number; write it like 3.5", excerpt(text))
}

/// Whether `digits` is written in threes, as `12,345,678`.
fn grouped(digits: &str, marks: &[char]) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+']).split(marks);
    let all_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && all_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && all_digits(group))
}

fn plain(typed: &str) -> Result<f64, String> {
    const SPACERS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];
    let mut text = typed.trim().replace('\u{2212}', "-").replace('_', "");
    if grouped(text.split(['.', ',']).next().unwrap_or_default(), &SPACERS) {
        text = text.replacen(SPACERS, "", text.split(['.', ',']).next().unwrap_or_default().matches(SPACERS).count());
    }
    let (commas, points) = (text.matches(',').count(), text.matches('.').count());
    let before = |mark: char| text.rsplit_once(mark).map_or("", |(whole, _)| whole);
    let bare = match (commas, points) {
        (1, 0) if grouped(&text, &[',']) => {
            let (thousands, decimal) = (text.replace(',', ""), text.replace(',', "."));
            return Err(format!("\"{text}\" is ambiguous; write {thousands} or {decimal}"));
        }
        (1, 0) => text.replace(',', "."),
        (2.., 0) if grouped(&text, &[',']) => text.replace(',', ""),
        (0, 2..) if grouped(&text, &['.']) => text.replace('.', ""),
        (1.., 1) if text.rfind('.') > text.rfind(',') && grouped(before('.'), &[',']) => text.replace(',', ""),
        (1, 1..) if text.rfind(',') > text.rfind('.') && grouped(before(','), &['.']) => {
            text.replace('.', "").replace(',', ".")
        }
        _ => text,
    };
    bare.parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| not_a_number(typed))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_people_type() {
        for (text, want) in [
            ("3,5", 3.5),
            ("0,500", 0.5),
            ("1234,567", 1234.567),
            ("1,500,000", 1.5e6),
            ("1.500.000", 1.5e6),
            ("1,500.25", 1500.25),
            ("1.500,25", 1500.25),
            ("1 500", 1500.0),
            ("1_000", 1000.0),
            ("90 %", 0.9),
            ("1/4", 0.25),
            ("1E-6", 1e-6),
        ] {
            assert_eq!(parse(text), Ok(want), "{text}");
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess() {
        assert_eq!(parse("1,500"), Err("\"1,500\" is ambiguous; write 1500 or 1.500".into()));
        for text in ["", "nan", "inf", "1 2", "1,2,3", "1/0", "1e999", "1.5.5"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
