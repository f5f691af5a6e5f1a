//! Files as particular programs write them.

use std::io::Write;

use jiff::tz::TimeZone;

use super::*;
use crate::engine::study::fit::Fate;

fn read_bytes(bytes: impl AsRef<[u8]>, options: &Options) -> Result<(Trace, Account), InputError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let (trace, mut accounts) =
        read(&[Source::File(file.path().into())], &Roles::default(), options, &Control::default())?;
    Ok((trace, accounts.remove(0)))
}

fn guessed(bytes: impl AsRef<[u8]>) -> (Trace, Account) {
    read_bytes(bytes, &Options::default()).unwrap()
}

fn rounded(times: Option<Vec<f64>>) -> Vec<f64> {
    times.unwrap_or_default().iter().map(|time| (time * 1e3).round() / 1e3).collect()
}

#[test]
fn every_kind_of_log_gives_the_same_trace() {
    for text in [
        "timeStamp,elapsed,label,Latency,Connect\n1747162800000,1500,a,9,3\n1747162810000,2000,a,9,3\n1747162830000,108000000,a,9,3",
        "JobID|Submit|Elapsed|Timelimit\n7|2025-05-13T19:00:00|00:01.5|2-00:00:00\n7.batch|2025-05-13T19:00:01|00:01|\n8|2025-05-13T19:00:10|00:02|2-00:00:00\n9_1|2025-05-13T19:00:30|1-06:00:00|2-00:00:00",
        "{\"at\":{\"created\":\"2025-05-13T19:00:00Z\"},\"duration_ms\":1500}\n\n{\"duration_ms\":2000,\"at\":{\"created\":\"2025-05-13T19:00:10Z\"}}\n{\"at\":{\"created\":\"2025-05-13T19:00:30Z\"},\"duration_ms\":1.08e8,\"note\":\"a\\t\\\"b\"}",
        "::1 - - [13/May/2025:19:00:00 +0000] \"GET / HTTP/1.1\" 200 7 \"-\" \"x y/1.0\" 1.500\n::1 - bo [13/May/2025:21:00:10 +0200] \"GET /a,b HTTP/1.1\" 404 - \"-\" \"x\" 2.000\n::1 - - [13/May/2025:19:00:30 +0000] \"-\" 400 0 rt=108000.000",
        "#Version: 1.0\n#Fields: date time cs-method sc-status time-taken\n2025-05-13 19:00:00 GET 200 1500\n2025-05-13 19:00:10 GET 200 2000\n2025-05-13 19:00:30 GET 200 108000000",
        "date,entry,length\n250531,23:59:45,PT1.5S\n250531,23:59:55,P0DT0H0M2S\n250601,00:00:15,P1DT6H",
        "date,time,length\n310525,23:59:45,1.5\n310525,23:59:55,2\n010625,00:00:15,1.06:00:00",
        "arrival,length\n2025-05-13T19:00:00[UTC],1.5\n2025-05-13T21:00:10[Europe/Paris],2\n2025-05-13 15:00:30 America/New_York,108000",
        "call date,length\n45790.5,1.5\n45790.50011574074,2\n45790.50034722222,108000",
        "start,answer,end,duration\n2025-05-13 19:00:00,2025-05-13 19:00:05,2025-05-13 19:00:06.5,7\n2025-05-13 19:00:10,2025-05-13 19:00:10,2025-05-13 19:00:12,2\n2025-05-13 19:00:30,2025-05-13 19:01:00,2025-05-15 01:01:00,108030",
    ] {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(text.as_bytes()).unwrap();
        for bytes in [text.into(), packed.finish().unwrap()] {
            let (trace, account) =
                read_bytes(bytes, &Options::default()).unwrap_or_else(|error| panic!("{error}: {text}"));
            assert_eq!(
                (rounded(trace.gaps), rounded(trace.durations)),
                (vec![10.0, 20.0], vec![1.5, 2.0, 108_000.0]),
                "{text}"
            );
            assert_eq!(account.unreadable.count, 0, "{text}");
        }
    }
}

#[test]
fn a_workbook_gives_its_dates_and_durations() {
    let (trace, account) = guessed(include_bytes!("../../../tests/files/calls.xlsx"));
    assert_eq!((rounded(trace.gaps), rounded(trace.durations)), (vec![10.0, 20.0], vec![1.5, 2.0, 108_000.0]));
    assert_eq!((account.first_line, account.doubts), (3, vec![Doubt::Sheets(vec!["Calls".into(), "Notes".into()])]));
}

#[test]
fn filters_keep_and_drop_rows() {
    let text = "start,queue,status\n0,Sales,200\n1,Help,200\n3,sales,500\n7,Billing,200\n15,Sales,204";
    let gaps = |filters: &[&str]| {
        let options =
            Options { filters: filters.iter().map(|text| text.parse().unwrap()).collect(), ..Options::default() };
        read_bytes(text, &options).map(|(trace, _)| trace.gaps.unwrap())
    };
    assert_eq!(gaps(&["queue=sales"]), Ok(vec![3.0, 12.0]));
    assert_eq!(gaps(&["queue=Sales", "queue=Help", "status!=5*"]), Ok(vec![1.0, 14.0]));
    assert!(gaps(&["queue=Sale"]).unwrap_err().message.contains("Sales, Help"));
}

#[test]
fn the_repeated_hour_is_ordered_by_the_rows_or_owned_up_to() {
    let paris = Options {
        time_zone: TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").ok(),
        unit: TimeUnit::Minute,
        ..Options::default()
    };
    let log = |rows: &[(&str, &str)]| {
        rows.iter().fold("start,end\n".to_owned(), |text, (start, end)| {
            text + &format!("2024-10-27 {start},2024-10-27 {end}\n")
        })
    };
    let mut rows = [
        ("01:50", "01:55"),
        ("02:20", "02:25"),
        ("02:50", "02:05"),
        ("02:10", "02:15"),
        ("02:55", "03:05"),
        ("03:10", "03:15"),
    ];
    for _ in 0..2 {
        let (trace, _) = read_bytes(log(&rows), &paris).unwrap();
        assert_eq!(rounded(trace.gaps), [30.0, 30.0, 20.0, 45.0, 15.0]);
        assert_eq!(rounded(trace.durations), [5.0, 5.0, 15.0, 5.0, 10.0, 5.0]);
        rows.reverse();
    }
    assert!(guessed(log(&rows)).1.doubts.contains(&Doubt::ClocksGoBack));
    rows.sort();
    assert!(read_bytes(log(&rows), &paris).unwrap().1.doubts.contains(&Doubt::RepeatedHour(4)));
}

#[test]
fn empty_starts_and_ends_tell_each_customers_fate() {
    let (trace, account) = guessed("arrived,started,ended\n0,1,5\n2,,4\n3,5,\n6,7,20\n8,,");
    let fates: Vec<Fate> = trace.details.iter().map(|detail| detail.fate).collect();
    assert_eq!(fates, [Fate::Served, Fate::GaveUp, Fate::Unfinished, Fate::Served, Fate::Unserved]);
    assert_eq!(trace.details[..4].iter().map(|detail| detail.wait).collect::<Vec<_>>(), [1.0, 2.0, 2.0, 1.0]);
    assert_eq!((trace.durations.unwrap()[2], account.unreadable.count), (15.0, 0));
    for text in
        ["start,wait,talk,result\n0,3,9,Answered\n5,7,0,Abandoned", "start,queue time,talk,answered\n0,3,9,Y\n5,7,,N"]
    {
        let (trace, _) = guessed(text);
        assert_eq!((trace.details[1].wait, trace.details[1].fate), (7.0, Fate::GaveUp), "{text}");
        assert!(trace.durations.unwrap()[1].is_nan());
    }
}

#[test]
fn counts_are_never_read_as_customers() {
    for text in [
        "Index;Incoming Calls;Talk Duration\n0;734;0:03:00\n1;680;0:03:00\n2;249;0:03:00",
        "Zeit;Menge\n19.05.2025 08:00;60\n19.05.2025 08:30;90\n19.05.2025 09:00;70\n19.05.2025 09:30;80",
    ] {
        assert!(read_bytes(text, &Options::default()).unwrap_err().to_string().contains("interval"), "{text}");
    }
}
