use super::*;

fn read_with(text: &str, wanted: &TableOptions) -> Result<Forecast, InputError> {
    Forecast::read(&Source::Pasted(text.into()), wanted, &Options::default())
}

fn read(text: &str) -> Forecast {
    assert!(log::is_table(&Source::Pasted(text.into()), &Options::default()).unwrap(), "{text}");
    let forecast = read_with(text, &TableOptions::default()).unwrap();
    let mut session = forecast.session.clone();
    session.stand_in_for("service.mean", "1");
    session.scenario().unwrap();
    forecast
}

/// Each interval's minutes and customers.
fn counts(forecast: &Forecast) -> Vec<(f64, f64)> {
    forecast.table.intervals.iter().map(|interval| (interval.length / 60.0, interval.count)).collect()
}

fn says(forecast: &Forecast, words: &str) -> bool {
    forecast.table.notes.iter().any(|note| note.contains(words))
}

#[test]
fn every_style_gives_the_same_two_half_hours() {
    for text in [
        "Date,Time,Calls Offered,Handle Time\n2025-05-19,08:00,60,00:05:00\n2025-05-19,08:30,90,00:05:00",
        "Interval,Contacts Handled,Contacts Offered,Avg Talk Time,Avg Handle Time (sec)\n08:00-08:30,57,60,200,300\n08:30-09:00,87,90,200,300\nTotal,144,150,200,300",
        "Time;ACD Calls;Aban Calls;Avg ACD Time;Avg ACW Time;% Ans Calls\n8:00 - 8:30AM;57;3;4:00;1:00;95\n8:30 - 9:00AM;87;3;4:30;0:30;97",
        "Interval Start,Interval End,Offer,Answer,Total Handle,ASA\n5/19/25 8:00 AM,5/19/25 8:30 AM,60,50,15000,3\n5/19/25 8:30 AM,5/19/25 9:00 AM,90,80,24000,4",
        "Period ending\tVolume\tAHT (min)\n08:30\t60\t5\n09:00\t90\t5",
        "date,interval,NCO,AHT\n20250519,800,60,300\n20250519,830,90,300",
        "Slot,Calls per hour,AHT\n08:00\u{2013}08:29,120,300\n08:30\u{2013}08:59,180,300",
        "Queue,Time,Offered,AHT\nSales,08:00,20,100\nSales,08:30,30,100\nHelp,08:00,40,400\nHelp,08:30,60,400\nAll,08:00,60,300",
        "time,cumulative requests,service time\n08:00,1000,300\n08:30,1060,300\n09:00,1150,300",
        "Time,Calls,AHT\n2025-05-19 08:30,90,300\n2025-05-19 08:00,60,300",
    ] {
        let forecast = read(text);
        assert_eq!(counts(&forecast), [(30.0, 60.0), (30.0, 90.0)], "{text}");
        assert_eq!(forecast.mean_service(), Some(300.0), "{text}");
        assert!(forecast.table.begins.as_ref().unwrap().ends_with("08:00"), "{text}");
    }
}

#[test]
fn the_session_holds_the_tables_own_counts() {
    let text = "Date,Time,Calls,AHT,Agents\n2025-05-19,08:00,60,300,12\n2025-05-19,08:30,\"1,090\",240,19";
    let session = read_with(text, &TableOptions { takes_agents: true, ..TableOptions::default() }).unwrap().session;
    let expected = "title = 'Forecast from pasted text'\ntime_unit = 's'\nplan.begins = '2025-05-19 08:00'\n\
        arrivals.schedule = [['0', '60/30min'], ['30min', '1090/30min']]\ntransient.until = '1h'\n\
        service.schedule = [['0', '300s'], ['30min', '240s']]\nstation.schedule = [['0', 12], ['30min', 19]]";
    assert!(!session.differs_from(&Session::from_toml(expected).unwrap()), "{}", session.to_toml());
    session.scenario().unwrap();
}

#[test]
fn breaks_become_periods_and_are_said() {
    let forecast = read("Day,Hour,Calls\nMon,8,5\nMon,9,6\nMon,11,7\nTue,8,8");
    assert_eq!(counts(&forecast), [(60.0, 5.0), (60.0, 6.0), (60.0, 0.0), (60.0, 7.0), (1200.0, 0.0), (60.0, 8.0)]);
    assert!(says(&forecast, "no customers: 10:00") && says(&forecast, "closed hours, with no customers: from 12:00"));
}

#[test]
fn a_pasted_column_needs_its_interval() {
    assert_eq!(read_with("60\n90\n120\n", &TableOptions::default()).unwrap_err().key, "--interval");
    let forecast = read_with("60\n90\n120\n", &TableOptions { interval: Some(900.0), ..TableOptions::default() });
    assert_eq!(counts(&forecast.unwrap()), [(15.0, 60.0), (15.0, 90.0), (15.0, 120.0)]);
}

#[test]
fn queues_are_added_or_chosen() {
    let text = "Time,Skill,Offered\n08:00,Sales,20\n08:00,Help,40\n08:30,Sales,30\n08:30,Help,60";
    assert!(says(&read(text), "Help, Sales"));
    let only = |name: &str| read_with(text, &TableOptions { queues: vec![name.into()], ..TableOptions::default() });
    assert_eq!(counts(&only("sales").unwrap()), [(30.0, 20.0), (30.0, 30.0)]);
    assert_eq!(only("Billing").unwrap_err().key, "--queue");
}

#[test]
fn a_load_testers_running_total_goes_before_its_rate() {
    let text = "Timestamp,User Count,Type,Name,Requests/s,Failures/s,50%,Total Request Count,Total Average Response Time\n\
        1747162800,0,,Aggregated,0.0,0.0,N/A,0,0\n1747162860,5,,Aggregated,1.5,0.0,12,120,12.5\n1747162920,9,,Aggregated,2.5,0.0,12,300,12.5";
    let forecast = read(text);
    assert_eq!((counts(&forecast), forecast.mean_service()), (vec![(1.0, 120.0), (1.0, 180.0)], None));
}

#[test]
fn files_are_told_apart() {
    let kind = |name: &str| FileKind::of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(name));
    assert_eq!(kind("call-centre.toml"), FileKind::Session);
    assert_eq!(kind("synthetic-forecast.csv"), FileKind::Forecast);
    assert_eq!(kind("synthetic-calls.csv"), FileKind::Log);
    for log in ["time,customers\n08:00:07,2\n08:03:41,1\n08:04:02,4\n08:11:30,2", "arrivals\n3\n7\n8\n15"] {
        assert!(!log::is_table(&Source::Pasted(log.into()), &Options::default()).unwrap(), "{log}");
    }
}
