//! Task lists, through the scenario reader. `tests/plans/test_inputs.py` has the workbooks and the command's options.

use jiff::civil::date;
use jiff::tz::TimeZone;

use crate::input::{Findings, ListFormat, Purpose, Scenario, TaskList, TaskSource};
use crate::model::{Millis, Task};

const SITE: &str = "
matrix: {locations: [Tür, 7, \"north\\u00a0dock\"], seconds: [[0, 5, 5], [5, 0, 5], [5, 5, 0]]}
shelves: {Käse: Tür}
agvs: [{id: 1, at: 7}]";

pub struct Read {
    tasks: Vec<Task>,
    problems: Vec<String>,
    warnings: Vec<String>,
}

pub fn read_as(name: &str, content: &[u8], start: Option<&str>, columns: &[&str]) -> Read {
    let folder = tempfile::tempdir().unwrap();
    let [site, list] = ["site.yaml", name].map(|name| folder.path().join(name));
    std::fs::write(&site, SITE).and_then(|()| std::fs::write(&list, content)).unwrap();
    let format = ListFormat { columns: columns.iter().map(|it| it.parse().unwrap()).collect(), ..Default::default() };
    let mut findings = Findings::default();
    let scenario = Scenario::examine(&site, TaskSource::Files { list: Some(&list), start, format }, &mut findings);
    let bare = |messages: Vec<String>| messages.iter().map(|it| it.split_once(": ").unwrap().1.into()).collect();
    Read { tasks: scenario.unwrap().tasks, problems: bare(findings.problems), warnings: bare(findings.warnings) }
}

fn read(csv: &str) -> Read {
    read_as("tasks.csv", csv.as_bytes(), None, &[])
}

impl Read {
    #[track_caller]
    fn sound(self) -> Vec<Task> {
        assert_eq!([self.problems, self.warnings].concat(), [""; 0]);
        self.tasks
    }
}

#[track_caller]
fn assert_only(messages: &[String], expected: &str) {
    assert!(matches!(messages, [only] if only.contains(expected)), "{messages:?}");
}

/// Each window is its two times with a semicolon between them.
fn with_windows(windows: &[&str], start: Option<&str>) -> Read {
    let rows: Vec<String> = windows.iter().enumerate().map(|(id, window)| format!("{id};7;7;{window}")).collect();
    read_as("tasks.csv", format!("id;pickup;dropoff;earliest;latest\n{}", rows.join("\n")).as_bytes(), start, &[])
}

fn latest_hours(tasks: &[Task]) -> Vec<f64> {
    tasks.iter().map(|task| task.latest.unwrap().seconds() / 3_600.0).collect()
}

pub const CLEAN: &str = "id,pickup,dropoff,earliest,latest,after\nt1,Tür,7,0.5,1200,\nt2,7,Tür,,3600,t1\n";

#[test]
fn a_list_as_spreadsheets_save_it_reads_like_a_clean_one() {
    let german = "Aufträge;;;\r\n;;;\r\n Latest ;ID;Drop off;PICKUP;Earliest;After;\r\n1200;t1;7;Tür;0,5;;\r\n;;;\r\n\r\n01:00;t2;Tür;7;;t1;\r\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let saved = [
        format!("\u{feff}{CLEAN}").into_bytes(),
        format!("sep=;\n{german}").into_bytes(),
        german.into(),
        utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t"))),
        CLEAN
            .replace("id,pickup,dropoff,earliest,latest", "Task #,From Location,TO_LOC,Not before (s),Deadline")
            .into(),
    ];
    let clean = read(CLEAN).sound();
    assert_eq!((clean[0].earliest, clean[1].after.len()), (Some(Millis(500)), 1));
    for content in saved {
        let found = read_as("tasks.csv", &content, None, &[]);
        assert_eq!((found.tasks, found.problems), (clean.clone(), Vec::new()));
    }
}

#[test]
fn a_list_in_a_code_page_is_refused_with_its_line_and_the_way_to_name_it() {
    let found = read_as("tasks.csv", b"id,pickup,dropoff\n\xDF1,7,7", None, &[]);
    assert_only(
        &found.problems,
        "line 2: is not text in UTF-8. Save it as UTF-8, or name its encoding, as in --encoding",
    );
}

#[test]
fn json_lines_read_like_csv_whatever_the_file_is_called() {
    let lines = r#"{"taskId": "t1", "from": "Tür", "to": 7, "earliest": 0.5, "due": 1200, "weight": 3}

        {"id": "t2", "pickup": 7, "dropoff": "Tür", "latest": 3600, "after": "t1"}"#;
    for name in ["tasks.jsonl", "tasks.json", "tasks.txt"] {
        assert_eq!(read_as(name, lines.as_bytes(), None, &["weight=ignore"]).sound(), read(CLEAN).sound());
    }
    let broken = read_as("tasks.jsonl", lines.replace("3}", "3").as_bytes(), None, &[]);
    assert_only(&broken.problems, "line 1: is not valid JSON");
}

#[test]
fn a_list_under_another_key_is_refused_with_the_keys_found() {
    let task = r#"{"id": "t", "pickup": 7, "dropoff": 7}"#;
    for (name, list) in [
        ("tasks.json", format!(r#"{{"count": 1, "orders": [{task}]}}"#)),
        ("tasks.json", format!("{{\n\"count\": 1,\n\"orders\": [{task}]}}")),
        ("tasks.json", format!(r#"{{"count": 1, "orders": {{"items": [{task}]}}}}"#)),
        ("tasks.yaml", format!("count: 1\norders: [{task}]")),
    ] {
        let found = read_as(name, list.as_bytes(), None, &[]);
        assert_only(&found.problems, r#"has none under the key "tasks". Its keys are "count", "orders""#);
    }
    assert_eq!(read_as("tasks.json", task.as_bytes(), None, &[]).sound().len(), 1);
}

#[test]
fn no_row_is_dropped_in_silence() {
    let with_notes = |first: &str, last: &str| {
        read(&format!("id,pickup,dropoff,note,after\nt1,7,7,{first},\nt2,7,7,ok,\nt3,7,7,{last},\nt4,7,7,ok,t2\n"))
    };
    for last in ["ok", "\"heavy", "\"heavy\"", "a 5\" pipe"] {
        assert_only(&with_notes("\"fragile", last).problems, "line 2: column 4: a quote is not closed");
    }
    for (first, last) in [("\"fragile", "12\""), ("\"", "\"")] {
        assert_only(&with_notes(first, last).problems, "line 2: column 4: a quote makes one cell of all");
    }
    let in_the_last_row = read("id,pickup,dropoff,note,latest\nt1,7,7,\"fragile,600");
    assert_only(&in_the_last_row.problems, "a quote is not closed");

    let sound = with_notes("\"one, \"\"two\"\"\nthree\" ", "5\" pipe");
    assert_eq!((sound.tasks.len(), sound.problems.len(), sound.warnings.len()), (4, 0, 1));
    for sorted in ["a,7,7\nid,pickup,dropoff\nt1,7,7", "a,7,7\nid,pickup,dropoff"] {
        assert_only(&read(sorted).problems, "line 1: looks like a task, but the header is in line 2");
    }
    let titled = read("Orders,Hall 1,Monday\nid,pickup,dropoff\nt1,7,7");
    assert_eq!((titled.tasks.len(), titled.problems.len()), (1, 0));
    assert_only(&read_as("tasks.jsonl", b"", None, &[]).warnings, "has no tasks");
    assert_only(&read_as("tasks.yaml", b"tasks: [{id: a}]\ntasks: []", None, &[]).problems, "given twice");
}

#[test]
fn ditto_marks_swallow_no_row_and_no_cell() {
    for rows in [
        "a;7;7;\";;60\nb;7;7;\";;60",
        "a;7;7;\"\n\nb;7;7\nc;7;7;\";;60",
        "a;7;7;\";;60\nb;7;7;;\";60",
        "a;7;7;\";\";60",
    ] {
        let found = read(&format!("id;pickup;dropoff;note;colour;latest\n{rows}\n"));
        assert_only(&found.problems, "line 2: column 4: a quote makes one cell of all");
    }
    for (mark, cause) in [("\"", "a quote is not closed"), ("\"\"\"\"", "in place of the ditto mark")] {
        assert_only(&read(&format!("id;pickup;dropoff;group\na;7;7;truck\nb;7;7;{mark}\n")).problems, cause);
    }
    for note in ["one; two; three", "one\ntwo; three", "one\ntwo\nb;7;7;x"] {
        let found = read(&format!("id;pickup;dropoff;note;latest\na;7;7;\"{note}\";60\n"));
        assert_eq!((found.tasks[0].latest, found.problems.len()), (Some(Millis(60_000)), 0), "{note}");
    }
}

#[test]
fn other_headings_are_listed_until_they_are_mapped() {
    let list = "Nr;Von;Nach;Tag;Bis;Gewicht\nt1;Tür;7;14.03.26;08:30;3".as_bytes();
    assert_only(&read_as("tasks.csv", list, None, &[]).problems, r#"are "Nr", "Von", "Nach", "Tag", "Bis", "Gewicht""#);
    let partly = read_as("tasks.csv", list, None, &["Nr=id", "Von=pickup"]);
    assert_only(&partly.problems, r#"has no column for dropoff. Its headings are "Nr", "Von", "Nach""#);
    let columns = ["nr=id", "Von=pickup", "Nach=dropoff", "Tag=latest", "Bis=latest", "Gewicht=ignore"];
    assert_eq!(latest_hours(&read_as("tasks.csv", list, None, &columns).sound()), [8.5]);
}

#[test]
fn a_list_without_deadlines_is_refused_while_a_column_of_times_is_not_read() {
    let with = |cells: [&str; 2], columns: &[&str]| {
        let list = format!("id;pickup;dropoff;latest;Fällig\na;7;7;;{}\nb;7;7;;{}", cells[0], cells[1]);
        read_as("tasks.csv", list.as_bytes(), None, columns)
    };
    for time in ["08:30", "8 PM", "8:30 Uhr", "8h30", "0830", "8.30", "14.03.2026", "03/04/2026 08:30"] {
        assert_only(&with([time, ""], &[]).problems, r#"the column "Fällig" holds times and is not read"#);
    }
    assert_only(&with(["08:30", "sofort"], &[]).problems, "Fällig");
    assert_eq!(latest_hours(&with(["08:30", "09:00"], &["Fällig=latest", "latest=ignore"]).sound()), [8.5, 9.0]);
    assert_eq!(with(["08:30", "09:00"], &["Fällig=ignore"]).sound()[0].latest, None);
    for others in [["12", "1200"], ["01-02-03", "red"], ["8.30", "75.90"], ["ask the porter after 08:30", ""]] {
        assert_eq!(with(others, &[]).problems, [""; 0], "{others:?}");
    }
    assert_eq!(read("id;pickup;dropoff;latest;Created\na;7;7;60;08:30").problems, [""; 0]);
}

#[test]
fn a_key_counts_before_a_usual_heading_and_a_date_joins_its_time() {
    let both = read("Order ID,id,pickup,dropoff\no1,t1,7,7");
    assert_eq!(both.tasks[0].id, "t1");
    assert_only(&both.warnings, r#"the column "Order ID" is not read, as "id" gives id"#);
    let split = read("id,pickup,dropoff,Due Time,Due Date\na,7,7,23:00,14 Mar 2026\nb,7,7,01:00,15 Mar 2026");
    assert_eq!(latest_hours(&split.sound()), [23.0, 25.0]);
    assert_only(&read("id,pickup,dropoff,ID\na,7,7,b").problems, "given twice");
}

#[test]
fn dates_and_clock_times_count_from_the_start() {
    let hours = |windows: &[&str], start| latest_hours(&with_windows(windows, start).sound());
    assert_eq!(hours(&[";31.12.2026 23:00", ";2027-01-01 01:00"], None), [23.0, 25.0]);
    assert_eq!(hours(&[";23:00", ";01:00"], Some("22:00")), [1.0, 3.0]);
    assert_eq!(hours(&[";2026-06-01T09:00+02:00", ";2026-06-01T08:00Z"], Some("08:00")), [1.0, 2.0]);
    assert_only(
        &with_windows(&[";03/04/2026 08:00"], None).problems,
        "line 2: latest: the date \"03/04/2026\" is ambiguous",
    );
}

#[test]
fn a_window_may_cross_midnight_but_not_last_most_of_a_day() {
    assert_eq!(latest_hours(&with_windows(&["23:30;00:30"], None).sound()), [24.5]);
    assert_eq!(latest_hours(&with_windows(&["2026-03-14 22:00;06:00"], None).sound()), [30.0]);
    assert_eq!(latest_hours(&with_windows(&["09:30;10:30"], Some("22:00")).sound()), [12.5]);
    assert_only(&with_windows(&["10:00;09:00"], None).problems, "the window ends before it starts");
}

#[test]
fn a_number_that_may_be_no_seconds_is_refused_until_it_has_a_colon_or_a_unit() {
    let cases: [(&[&str], _); 9] = [
        (
            &[";1200", ";0830"],
            "line 3: latest: 0830 is ambiguous. For a clock time write 08:30, and for seconds 0830 s",
        ),
        (&[";083000"], "write 08:30"),
        (&[";8.30"], "write 08:30"),
        (&[";8,30", ";1200"], "write 08:30"),
        (&[";8.3", ";9"], "write 08:30"),
        (&["14.15;14.45"], "write 14:15"),
        (&[";08:00", ";9.00"], "write 09:00"),
        (&[";46095.354"], "day number"),
        (&[";0.354"], "day number"),
    ];
    for (windows, cause) in cases {
        assert_only(&with_windows(windows, None).problems, cause);
    }
    assert_only(&with_windows(&[";09:00"], Some("0830")).problems, "start: 0830 is ambiguous");
    for time in ["8.30", "0830"] {
        let own = Scenario::parse(&format!("{SITE}\ntasks: [{{id: t, pickup: 7, dropoff: 7, latest: {time}}}]"));
        assert_only(own.err().unwrap().problems(), "write 08:30");
    }
    assert_eq!(read("id,pickup,dropoff,Due (s)\nt,7,7,8.30").sound()[0].latest, Some(Millis(8_300)));
}

#[test]
fn other_numbers_stay_seconds() {
    let cases: [(&[&str], _); 7] = [
        (&[";1200", ";600", ";1440"], 1_200_000),
        (&[";1430", ";95"], 1_430_000),
        (&[";46095"], 46_095_000),
        (&[";8.30", ";600.00"], 8_300),
        (&[";12.5"], 12_500),
        (&[";8.30 s"], 8_300),
        (&[";0830s"], 830_000),
    ];
    for (windows, millis) in cases {
        assert_eq!(with_windows(windows, None).sound()[0].latest, Some(Millis(millis)), "{windows:?}");
    }
    for windows in [[";1430", ";900"], [";1430", ";08:00"]] {
        let found = with_windows(&windows, None);
        assert_eq!(found.tasks[0].latest, Some(Millis(1_430_000)));
        assert_only(&found.warnings, "1430 is read as seconds");
    }
}

#[test]
fn a_night_shift_is_refused_until_its_day_is_known() {
    let night = ["22:30;23:30", "00:15;01:00"];
    assert_only(&with_windows(&night, None).problems, "line 3: 00:15 may come before 22:30, or after it");
    assert_only(&with_windows(&[night[1], night[0]], None).problems, "line 2: 00:15 may come before 22:30");
    assert_only(&with_windows(&[";14:00", ";22:30", ";00:15", ";05:00"], None).problems, "line 4: 00:15");
    assert_only(&with_windows(&night, Some("10:00")).problems, "01:00 may be past or still to come");
    let hours = |windows: &[&str], start| latest_hours(&with_windows(windows, start).sound());
    assert_eq!(hours(&night, Some("22:00")), [1.5, 3.0]);
    assert_eq!(hours(&night, Some("00:00")), [23.5, 1.0]);
    assert_eq!(hours(&[night[0], "24:15;25:00"], None), [23.5, 25.0]);
    assert_eq!(hours(&["06:00;22:00", ";21:00"], None), [22.0, 21.0]);
    assert_eq!(hours(&["23:30;01:30"], Some("00:30")), [1.0]);
}

/// The bounds of the windows in minutes from the time of sending, or the problem.
fn sent_at(hour: i8, minute: i8, windows: &[&str], purpose: Purpose) -> Result<Vec<i64>, String> {
    let now = TimeZone::UTC.to_timestamp(date(2026, 3, 14).at(hour, minute, 0, 0)).unwrap();
    let rows: String = windows.iter().enumerate().map(|(id, window)| format!("\n{id};7;7;{window}")).collect();
    let (csv, mut findings) = (format!("id;pickup;dropoff;earliest;latest{rows}"), Findings::default());
    let list = TaskList::of_bytes(csv.as_bytes(), "tasks.csv".as_ref(), &ListFormat::default(), purpose, &mut findings);
    let (tasks, _) = list.for_node(&now.to_zoned_datetime(TimeZone::UTC), &mut findings);
    let bounds = tasks.iter().flat_map(|task| [task.earliest, task.latest]).flatten();
    let minutes = bounds.map(|bound| (bound.0 - now.as_millisecond()) / 60_000).collect();
    findings.into_result(Some(minutes)).map_err(|error| error.to_string())
}

#[test]
fn a_window_that_is_open_when_the_list_is_sent_is_the_one_meant() {
    let sent = |hour, minute, windows: &[&str]| sent_at(hour, minute, windows, Purpose::Carry).unwrap();
    assert_eq!(sent(0, 48, &["23:30;01:30"]), [-78, 42]);
    assert_eq!(sent(0, 48, &["22:30;23:30", "23:30;01:30", ";02:00"]), [-138, -78, -78, 42, 72]);
    assert_eq!(sent(23, 0, &["23:30;01:30", ";02:00"]), [30, 150, 180]);
    assert_eq!(sent(19, 0, &["06:00;22:00"]), [-780, 180]);
}

#[test]
fn a_clock_time_that_may_be_past_or_to_come_is_refused() {
    let sent = |hour, windows: &[&str]| sent_at(hour, 0, windows, Purpose::Carry);
    let doubtful: [(_, &[&str]); 3] = [(1, &[";23:50"]), (14, &[";03:00", ";16:00"]), (3, &[";22:30", ";00:15"])];
    for (hour, windows) in doubtful {
        assert!(sent(hour, windows).unwrap_err().contains("may be past or still to come"), "{windows:?}");
        assert_eq!(sent_at(hour, 0, windows, Purpose::Cancel), Ok(Vec::new()));
    }
    assert_eq!(sent(11, &[";06:00", ";09:00", ";16:00"]), Ok(vec![-300, -120, 300]));
    assert_eq!(sent(1, &[";06:00", ";14:00", ";23:00"]), Ok(vec![300, 780, 1_320]));
    assert_eq!(sent(5, &[";06:00", ";20:00"]), Ok(vec![60, 900]));
}

#[test]
fn names_that_look_the_same_are_one_name_and_keep_their_first_spelling() {
    let list = "id,shelf,dropoff,group,after\né1,Ka\u{308}se,north dock,a\u{a0}b,\n2,Käse,Tu\u{308}r,a b,e\u{301}1";
    let tasks = read(list).sound();
    assert_eq!((&*tasks[0].dropoff, &*tasks[1].dropoff), ("north\u{a0}dock", "Tür"));
    assert_eq!((&tasks[0].shelf, &tasks[0].id), (&Some("Käse".into()), &tasks[1].after[0]));
    assert_eq!(tasks[1].group, Some("a\u{a0}b".into()));
}

#[test]
fn one_bad_cell_gives_one_error() {
    let list = "id,shelf,pickup,dropoff,latest,priority,after,agv\n\
                t1,Käse,Tür,7,14/03/2026 08:00,1,,1\n\
                t2,Käse,7,Tür,04/03/2026 09:00,,t1,\n\
                t3,Käse,Tür,7,15/03/2026 10:00,,t2,";
    read(list).sound();
    let first_row = list.lines().nth(1).unwrap();
    let faults = [
        ("t1", ""),
        ("Käse,Tür", "Kase,"),
        ("Tür", "Tor"),
        (",7,", ",8,"),
        (",7,", ",,"),
        ("14/03/2026 08:00", "soon"),
        ("14/03/2026", "14/13/2026"),
        ("14/03/2026", "14/03/2016"),
        (",1,,", ",high,,"),
        (",1,,", ",999,,"),
        (",,1", ",t0,1"),
        (",,1", ",,2"),
        (",,1", ",,1,stray"),
    ];
    for (right, wrong) in faults {
        assert_only(&read(&list.replace(first_row, &first_row.replace(right, wrong))).problems, "line 2");
    }
}

#[test]
fn all_unknown_locations_are_listed_and_the_first_few_get_a_hint() {
    let rows: Vec<String> = (0..500).map(|id| format!("{id},Tur,7")).collect();
    let problems = read(&format!("id,pickup,dropoff\n{}", rows.join("\n"))).problems;
    assert_eq!((problems.len(), problems.iter().filter(|it| it.contains("did you mean")).count()), (500, 20));
}
