use encoding_rs::{SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252};
use proptest::prelude::*;

use super::*;
use crate::engine::testing::seeded;

fn opened(bytes: &[u8]) -> (tempfile::TempDir, Result<(Session, SessionFile), InputError>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("desk.toml");
    fs::write(&path, bytes).unwrap();
    (folder, SessionFile::open(&path))
}

/// The file's bytes after each of `settings` has been made and saved in turn.
fn saved(bytes: &[u8], settings: &[[&str; 2]]) -> Vec<u8> {
    let (_folder, opened) = opened(bytes);
    let (mut session, mut file) = opened.unwrap();
    for [key, value] in settings {
        session.set(key, value).unwrap();
        file = file.save(&session).unwrap();
        assert!(!file.would_overwrite() && !Session::open(&file.path).unwrap().differs_from(&session));
    }
    fs::read(&file.path).unwrap()
}

#[track_caller]
fn assert_same(bytes: &[u8], wanted: &[u8]) {
    assert_eq!(bytes.escape_ascii().to_string(), wanted.escape_ascii().to_string());
}

/// Saves a new rate in the file that `with_rate` makes, and expects nothing else to differ.
#[track_caller]
fn assert_only_the_rate_changes(with_rate: impl Fn(&str) -> Vec<u8>) {
    let rates = [["arrivals.rate", "0.6"], ["arrivals.rate", "0.75"]];
    assert_same(&saved(&with_rate("0.5"), &rates), &with_rate("0.75"));
}

#[test]
fn a_save_keeps_the_encoding_its_mark_and_the_line_endings() {
    for (charset, mark, words) in [
        (Charset::Utf8, "", "Café"),
        (Charset::Utf8, "\u{feff}", "Café"),
        (Charset::Utf16(UTF_16LE), "\u{feff}", "Café 🚀 \u{a0d}\u{d0a}"),
        (Charset::Utf16(UTF_16BE), "", "Café"),
        (Charset::CodePage(WINDOWS_1252), "", "Café"),
        (Charset::CodePage(WINDOWS_1251), "", "Очередь в понедельник"),
        (Charset::CodePage(SHIFT_JIS), "", "月曜日の待ち行列の表"),
    ] {
        for [a, b] in [["\n", "\n"], ["\r\n", "\r\n"], ["\r", "\r"], ["\r\n", "\n"]] {
            assert_only_the_rate_changes(|rate| {
                let text =
                    format!("{mark}version = 1{a}title = '{words}'{b}[arrivals]{a}rate = {rate} # {words}{b}# {words}");
                charset.encode(&text).unwrap()
            });
        }
    }
}

#[test]
fn a_save_keeps_the_order_of_dotted_keys_and_no_break_spaces() {
    assert_only_the_rate_changes(|rate| {
        format!("version\u{a0}= 1\narrivals.scv = 2\n\nservice.mean = 1\n# a\u{a0}b\narrivals.rate\u{a0}= {rate}\nservice . scv = 2\n")
            .into()
    });
}

#[test]
fn stray_bytes_stay_on_a_line_that_is_added_to_or_put_out_of_use() {
    let file = b"title = \"Caf\xc3\xa9\"\r\n[arrivals]\r\nrate = 1 # caf\xe9\r\nscv = 2 # na\xefve \xc3\xa9\r\n";
    let after = b"title = \"Caf\xc3\xa9\"\r\nversion = 1\r\n[arrivals]\r\nload = 0.5 # caf\xe9\r\n\r\n[station]\r\nservers = 2\r\n\
                  # scv = 2 # na\xefve \xc3\xa9\r\n";
    assert_same(&saved(file, &[["arrivals.load", "0.5"], ["arrivals.scv", ""], ["station.servers", "2"]]), after);
}

#[test]
fn new_text_is_in_the_code_page_where_it_can_be_and_escaped_where_it_cannot() {
    let file = |title: &[u8]| [b"version = 1\ntitle = ", title, b" # caf\xe9\n"].concat();
    let retitled = |title| saved(&file(b"'Desk'"), &[["title", title]]);
    assert_same(&retitled("Büro"), &file(b"\"B\xfcro\""));
    assert_same(&retitled("a \"Я\" 🚀"), &file(br#""a \"\u042F\" \U0001F680""#));
    // In Windows-1252 these two letters are the UTF-8 for another.
    assert_same(&retitled("Ã©"), &file(br#""\u00C3\u00A9""#));
}

#[test]
fn a_copy_and_a_recovered_session_keep_the_bytes_too() {
    let bytes = b"version = 1\n# caf\xe9\n";
    let (folder, opened) = opened(bytes);
    let (session, file) = opened.unwrap();
    let recovered = Session::from_toml(&session.to_toml()).unwrap();
    for file in [file.copy_at(folder.path().join("copy.toml")), SessionFile::revisited(file.path.clone())] {
        assert_same(&fs::read(file.save(&recovered).unwrap().path).unwrap(), bytes);
    }
}

#[test]
fn a_guess_is_owned_up_to_and_blamed_only_for_its_own_errors() {
    let doubt = |bytes| opened(bytes).1.unwrap().1.doubt();
    assert_eq!(doubt("# Café".as_bytes()), None);
    assert!(doubt(b"# Caf\xe9").unwrap().contains("desk.toml is not UTF-8, and was read as windows-1252, a guess"));
    let complaint = |bytes| opened(bytes).1.unwrap_err().to_string();
    assert!(complaint(b"title = \x93Desk\x94").contains("windows-1252"));
    assert!(complaint(b"'titl\xe9' = 'Desk'").contains("windows-1252"));
    assert!(!complaint(b"# Caf\xe9\ntitle = Desk").contains("windows-1252"));
    assert!(complaint(b"\xff\xfe\0\0#\0\0\0").contains("UTF-32"));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_bytes_in_comments_survive(
        comments in prop::array::uniform3(prop::collection::vec(prop_oneof![0x80..=0xffu8, 0x20..0x7fu8], 0..12)),
    ) {
        let [above, beside, last] = &comments;
        assert_only_the_rate_changes(|rate| {
            [b"version = 1\n#", &above[..], b"\narrivals.rate = ", rate.as_bytes(), b" #", beside, b"\n#", last].concat()
        });
    }
}
