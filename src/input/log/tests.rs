use proptest::prelude::*;

use super::date::Stamp;
use jiff::tz::TimeZone;

use super::*;
use crate::engine::study::fit::Fate;
use crate::engine::testing::seeded;

type Read = Result<(Trace, Vec<Account>), InputError>;

/// Reads `bytes` as a file. `names` are those of the arrivals, gaps, service, start and end; an empty one is not picked.
fn read_with(bytes: impl AsRef<[u8]>, names: [&str; 5], options: &Options) -> Read {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let picks = names.map(|name| (!name.is_empty()).then(|| Pick::Named(name.into()))).into();
    read(&[Source::File(file.path().into())], &picks, options, &Control::default())
}

fn guessed(text: &str) -> Read {
    read_with(text, [""; 5], &Options::default())
}

fn durations(text: &str) -> Result<Vec<f64>, InputError> {
    guessed(text).map(|(trace, _)| trace.durations.unwrap())
}

#[track_caller]
fn assert_times(got: Option<Vec<f64>>, want: &[f64], case: &str) {
    let got = got.unwrap_or_default();
    let same = |(got, want): (&f64, &f64)| (got - want).abs() < 1e-9 || (got.is_nan() && want.is_nan());
    assert!(got.len() == want.len() && got.iter().zip(want).all(same), "{got:?} from {case:?}");
}

#[test]
fn every_way_to_write_a_time_gives_the_same_instant() {
    // `date -u -d '2024-03-14 19:53:32' +%s`
    const INSTANT: i64 = 1_710_446_012;
    for text in [
        "2024-03-14T19:53:32Z",
        "2024-03-14 19:53:32.0000000",
        "2024/3/14 7:53:32 pm",
        "2024-03-14T21:53:32+02:00",
        "2024-03-15 01:23:32 +0530",
        "2024-03-14 14:53:32-05",
        "2024-03-14 20:53:32 CET",
        "2024-03-14 20:53:32 +0100 CET",
        "2024-03-14T20:53:32+01:00[Europe/Paris]",
        "14.03.2024 19:53:32",
        "14.3.24, 19.53.32",
        "14-03-2024 19:53:32,000",
        "03/14/2024 07:53:32 PM",
        "3/14/24, 7:53:32\u{202f}p.m.",
        "14 March 2024 19:53:32",
        "14-MAR-24 07.53.32.000000 PM",
        "March 14th, 2024 at 7:53:32PM",
        "Thu, 14 Mar 2024 19:53:32 GMT",
        "Thu Mar 14 19:53:32 UTC 2024",
        "Thu Mar 14 2024 20:53:32 GMT+0100 (Central European Time)",
        "[14/Mar/2024:12:53:32 -0700]",
        "20240314T195332Z",
        "20240314195332",
    ] {
        let stamp = Stamp::parse(text).unwrap_or_else(|| panic!("{text}"));
        let order = stamp.day.unwrap().implied_order().unwrap_or(DateOrder::MonthFirst);
        assert_eq!(stamp.moment(order, None).map(|moment| moment.whole), Some(INSTANT), "{text}");
    }
    let seconds = |text| Stamp::parse(text)?.moment(DateOrder::DayFirst, None).map(|moment| moment.whole);
    assert_eq!(["12:05 AM", "12:05 PM"].map(seconds), [Some(300), Some(43_500)]);
    for text in ["2023-02-29 10:00", "2024-03-14 25:00", "24-03-14 10:00", "13:00 PM", "10:61", "10:00 XYZ", "1.5"] {
        assert_eq!(seconds(text), None, "{text}");
    }
}

#[test]
fn every_shape_of_file_gives_the_same_trace() {
    for text in [
        "start,length\n0,1.5\n10,2\n30,4",
        "START;Length\r\n0;1,5\r\n10;2\r\n30;4\r\n",
        "start\tlength\r0\t1.5\r10\t2\r30\t4\r",
        "\u{feff}sep=|\nstart|length|\n0|1.5|\n10|2|\n30|4|\n",
        "start  length\n 0   1.5\n10   2\n30   4\n",
        "Calls of the desk, as logged\n\nstart, length\n0, 1.5\n\n,\n10, 2\n  \n30, 4\n",
        "Desk:,7\nExported:,2024-03-14\nstart,length\n0,1.5\n10,2\n30,4\n",
        "Desk:,7\nstart,length\ns,ms\n0,1500\n10,2000\n30,4000\n",
        "\"start\",\"note\",\"length\"\n\"0\",\"a, b\nc\",\"1,5\"\n10,,2\n30,x,4\n",
        "start,length\n30,4\n10,2\n0,1.5\n",
        "start,length\n10,2\n30,4\n0,1.5\n",
        "start,length\n1710402800,0:00:01.5\n1710402810,0:00:02\n1710402830,0 days 00:00:04\n",
        "start,length\n1710402800000,1500ms\n1710402810000,PT2S\n1710402830000,4 s\n",
        "start,lengthMs\n1710402800000000001,1.5e3\n1710402810000000001,\"2,000.0\"\n1710402830000000001,\"4,000\"\n",
        "date,time,length\n14/03/2024,23:59:45,1.5\n14/03/2024,23:59:55,2\n15/03/2024,00:00:15,4\n",
        "start,length\n23:59:45,1.5\n23:59:55,2\n00:00:15,4\n",
        "id,arrived,started,ended\n1,0,1,2.5\n2,10,10,12\n3,30,35,39\n",
        "start,end\n23:59:28,23:59:29.5\n23:59:38,23:59:40\n23:59:58,00:00:02\n",
    ] {
        let (trace, accounts) = guessed(text).unwrap_or_else(|error| panic!("{error} from {text:?}"));
        assert_times(trace.gaps, &[10.0, 20.0], text);
        assert_times(trace.durations, &[1.5, 2.0, 4.0], text);
        assert_eq!(accounts[0].unreadable.count, 0, "{text:?}");
    }
}

#[test]
fn a_column_is_found_in_any_encoding_and_case_or_by_number() {
    let text = "Entrée;Durée\n0;1,5\n10;2\n";
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let legacy: Vec<u8> = text.chars().map(|c| c as u8).collect();
    for bytes in [[&[0xfe, 0xff], &wide[..]].concat(), wide, legacy] {
        let (trace, _) = read_with(bytes, ["1", "", "DURÉE", "", ""], &Options::default()).unwrap();
        assert_eq!((trace.gaps, trace.durations), (Some(vec![10.0]), Some(vec![1.5, 2.0])));
    }
    let (trace, _) = read_with("3,1\n4,2\n", ["", "1", "2", "", ""], &Options::default()).unwrap();
    assert_eq!((trace.gaps, trace.opens_with_arrival), (Some(vec![3.0, 4.0]), false));
}

#[test]
fn unreadable_rows_are_counted_with_their_lines() {
    let text =
        "Title\r\n\r\nstart,length\r\n0,1\r\n\r\n5,2\r\n7,3\r\nsoon,4\r\n10,n/a\r\n11,-1\r\n12,3,5\r\n20,6\r\nTotal,19";
    let (trace, accounts) = guessed(text).unwrap();
    assert_times(trace.gaps, &[5.0, 2.0, 3.0, 1.0, 9.0], text);
    assert_times(trace.durations, &[1.0, 2.0, 3.0, f64::NAN, f64::NAN, 6.0], text);
    let bad = &accounts[0].unreadable;
    assert_eq!((accounts[0].rows, bad.arrivals_kept, &bad.lines[..]), (9, 2, &[8, 9, 10, 11, 13][..]));

    assert_eq!(durations("agent,length\na,1\nb,2\nTotal,3\n"), Ok(vec![1.0, 2.0]));
    let (_, accounts) = guessed("start,length,note\n0,1,\n1,1,\n2,1,\n3,1,\"oops\n4,1,\n5,1,\n").unwrap();
    assert_eq!(accounts[0].unreadable.lines, [5, 6, 7]);
}

#[test]
fn names_tell_the_header_from_what_is_around_it() {
    let lines = |text: &str, service: &str| {
        let account = read_with(text, ["", "", service, "", ""], &Options::default()).unwrap().1.remove(0);
        (account.first_line, account.unreadable.lines)
    };
    assert_eq!(lines("start,length\noops,what\n1,1\n2,1\n3,1\n", ""), (2, vec![2]));
    assert_eq!(lines("a,b\noops,what\n1,1\n2,1\n3,1\n", "B"), (2, vec![2]));
    assert_eq!(lines("Report\n2024\nlength\n1\n2\n3\n", "length"), (4, vec![]));
    assert_eq!(lines("Service report\nsecs\n1\n2\n3\n", "1"), (3, vec![]));
    // Decimal commas with no quotes split each duration in two.
    assert_eq!(lines("id,length\na,1,5\nb,2,5\nc,3,5\n", "length"), (2, vec![2, 3, 4]));
}

#[test]
fn what_could_mean_two_things_is_refused_with_the_cure() {
    for (text, words) in [
        ("start\n03/04/2024 10:00\n03/05/2024 10:00\n", "day and month cannot be told apart"),
        ("start\n13/04/2024 10:00\n04/13/2024 10:00\n", "(line 3) the month"),
        ("id\tlength\n1\t730\n2\t1,500\n", "line 3: \"1,500\""),
        ("id;length\n1;730\n2;1.500\n", "--decimal"),
        ("length\n3:20\n4:10\n", "--service-unit min"),
        ("a,b\n1,2\n3,4\n", "1 \"a\" (numbers, like 1); 2 \"b\""),
        ("talk time,handle time\n1,2\n3,4\n", "cannot tell which columns"),
        ("PK\u{3}\u{4}", "save the log as CSV"),
        ("", "is empty"),
    ] {
        let message = guessed(text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let one_or_two = read_with("217,8\n214,8\n", ["", "", "1", "", ""], &Options::default());
    assert!(one_or_two.unwrap_err().message.contains("--delimiter"));
}

#[test]
fn options_settle_the_doubts() {
    let dates = "start\n03/04/2024 10:00\n03/05/2024 10:00\n";
    for (order, days) in [(DateOrder::DayFirst, 30.0), (DateOrder::MonthFirst, 1.0)] {
        let options = Options { date_order: Some(order), unit: TimeUnit::Day, ..Options::default() };
        assert_times(read_with(dates, [""; 5], &options).unwrap().0.gaps, &[days], dates);
    }
    let minutes = Options { service_unit: Some(TimeUnit::Minute), ..Options::default() };
    assert_times(read_with("length\n3:20\n2\n", [""; 5], &minutes).unwrap().0.durations, &[200.0, 120.0], "minutes");
    let point = Options { decimal_mark: Some(DecimalMark::Point), ..Options::default() };
    assert_times(read_with("length\n730\n1,500\n", [""; 5], &point).unwrap().0.durations, &[730.0, 1500.0], "point");

    let paris = Options { time_zone: TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").ok(), ..Options::default() };
    let spring = "start\n2024-03-31 01:59:00\n2024-03-31 03:01:00\n";
    assert_times(read_with(spring, [""; 5], &paris).unwrap().0.gaps, &[120.0], spring);
}

#[test]
fn a_date_far_beyond_the_head_settles_the_order() {
    let text = format!("start\n{}03/13/2024 10:00:00\n", "03/12/2024 10:00:00\n".repeat(60_000));
    let gaps = guessed(&text).unwrap().0.gaps.unwrap();
    assert_eq!((gaps.len(), gaps.iter().sum::<f64>()), (60_000, 86_400.0));
}

#[test]
fn doubtful_readings_are_owned_up_to() {
    let doubts = |text: &str| guessed(text).unwrap().1.remove(0).doubts;
    assert!(matches!(doubts("start\n03.04.2024 10:00\n04.04.2024 10:00\n")[..], [Doubt::DayFirstByCustom(_)]));
    assert_eq!(doubts("start\n2024-03-14 10:00Z\n2024-03-14 11:00\n"), [Doubt::MixedZones]);
    assert_eq!(doubts("start\n09:00\n15:00\n09:30\n16:00\n"), [Doubt::OneDay]);
    assert_eq!(doubts("start\n45365.375\n45365.38\n"), [Doubt::DayNumbers]);
    assert_eq!(doubts("start,end\n1,2\n3,4\n"), [Doubt::IncludesWait]);
    assert_eq!(doubts("start\n03/04/2024 10:00\n03/04/2024 11:00\n"), []);
}

#[test]
fn a_preview_shows_the_columns_and_guesses_only_what_is_safe() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let rows = "2024-03-14 10:00,1710402800,512,3,bo\n".repeat(4);
    std::fs::write(&file, format!("When,caller_id,content_length,Wait (min),agent\n{rows}")).unwrap();
    let preview = preview(&Source::File(file.path().into()), &Options::default()).unwrap();
    let looks: Vec<&str> = preview.columns.iter().map(|column| column.looks.describe()).collect();
    assert_eq!(looks, ["timestamps", "epoch seconds", "numbers", "numbers", "text"]);
    assert_eq!((preview.columns[3].unit, &preview.columns[4].samples[0][..]), (Some(TimeUnit::Minute), "bo"));
    assert_eq!(preview.guess, Roles { arrivals: Some(0), ..Roles::default() });
}

fn built_from(pieces: &'static str, most: usize) -> impl Strategy<Value = String> {
    let piece = proptest::sample::select(pieces.split('~').collect::<Vec<_>>());
    proptest::collection::vec(piece, 0..most).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn any_text_is_a_time_in_range_or_none(
        start in "|2024-03-14|14/03/99|Mar 14|20240314|99999999999999|7:53",
        rest in prop_oneof![built_from("1~03~59~2024~999999999999999999999~-~/~.~:~,~ ~T~Z~+~pm~Mar~[~]~(~é~\u{a0}", 9), ".{0,9}"],
    ) {
        let text = start + &rest;
        if let Some(moment) = Stamp::parse(&text).and_then(|stamp| stamp.moment(DateOrder::DayFirst, Some(&TimeZone::UTC))) {
            prop_assert!((0.0..1.0).contains(&moment.fraction) && moment.whole.abs() < 300_000_000_000);
        }
        prop_assert!(cell::spelled(&text, None).ok().is_none_or(f64::is_finite));
    }

    #[test]
    fn any_file_gives_times_that_are_not_negative_or_is_refused(
        header in "|start,length\n|gap;start;end\n|start\tend\n",
        body in prop_oneof![
            built_from("\n~\n~\r~,~,~;~\t~ ~\"~1~25~0~.5~-~e30~:00~2024-03-14 ~03/04/2024 ~1710402800~s~é", 40).prop_map(String::into_bytes),
            proptest::collection::vec(any::<u8>(), 0..60),
        ],
    ) {
        match read_with([header.as_bytes(), &body].concat(), [""; 5], &Options::default()) {
            Ok((trace, accounts)) => {
                prop_assert!(trace.gaps.iter().flatten().all(|gap| gap.is_finite() && gap.is_sign_positive()));
                prop_assert!(trace.durations.iter().flatten().all(|time| time.is_nan() || time.is_sign_positive()));
                // No row goes unaccounted for.
                if let Some(durations) = trace.durations {
                    let known = durations.iter().filter(|time| !time.is_nan()).count() as u64;
                    let unserved = trace.details.iter().filter(|detail| matches!(detail.fate, Fate::GaveUp | Fate::Unserved));
                    prop_assert_eq!(known + unserved.count() as u64 + accounts[0].unreadable.count, accounts[0].rows);
                }
            }
            Err(error) => prop_assert!(error.message.contains("; "), "{error}"),
        }
    }
}
