//! Dates in tables, against samples whose order and gaps are known by construction.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace::commands::{Given, Invocation, ModelSource, Output, Report, Series, Setup, Values, likelihood};
use seqspace::{Data, Model, Settings};

use super::path_in;
use crate::common::Folder;

const SERIES: &str = r#"{ "parameters": { "u": 0 }, "unknowns": ["x"], "conditions": ["x = 0.8 * x(-1) + u"],
    "define": ["Pi = x", "pi = x"], "shocks": { "u": { "u": { "size": 1 } } } }"#;
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

fn read(model: &str, text: &str) -> Result<Data, String> {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    fs::write(&file, text).unwrap();
    Data::from_csv(file.path(), &Model::from_json(model).unwrap()).map_err(|error| error.to_string())
}

/// The first series, with `None` where it is missing.
fn sample(text: &str) -> Result<Vec<Option<f64>>, String> {
    Ok(read(SERIES, text)?.values().column(0).iter().map(|&it| (!it.is_nan()).then_some(it)).collect())
}

fn days_in(year: i32, month: i32) -> i32 {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    [31, 28 + i32::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month as usize - 1]
}

/// A spreadsheet's number for the first day of a month.
fn serial(year: i32, month: i32) -> i32 {
    2 + (1900 * 12..year * 12 + month - 1).map(|at| days_in(at / 12, at % 12 + 1)).sum::<i32>()
}

/// A header, and a spelling of a year and a part of it.
type Spelling = (&'static str, fn(i32, i32) -> String);

const OF_MONTHS: [Spelling; 23] = [
    ("date", |y, m| format!("{y}-{m:02}-01")),
    ("observation_date", |y, m| format!("{y}-{m:02}-{}", days_in(y, m))),
    ("when", |y, m| format!("{y}-{m:02}-01T00:00:00+01:00")),
    ("", |y, m| format!("{y}/{m:02}/15 09:30")),
    ("DATE", |y, m| format!("{m}/1/{y}")),
    ("Date", |y, m| format!("01/{m:02}/{y}")),
    ("date", |y, m| format!("{}.{m:02}.{y}", days_in(y, m))),
    ("date", |y, m| format!("{m}/1/{:02} 12:00:00 AM", y % 100)),
    ("date", |y, m| format!("1 {} {y}", MONTHS[m as usize - 1])),
    ("date", |y, m| format!("\"{} 1, {y}\"", MONTHS[m as usize - 1])),
    ("date", |y, m| format!("{}-{:02}", MONTHS[m as usize - 1], y % 100)),
    ("date", |y, m| format!("{y}{m:02}01")),
    ("date", |y, m| serial(y, m).to_string()),
    ("time", |y, m| (i64::from(serial(y, m) - 25569) * 86400).to_string()),
    ("TIME_PERIOD", |y, m| format!("{y}-{m:02}")),
    ("period", |y, m| format!("{y}M{m:02}")),
    ("month", |y, m| format!("{y}m{m}")),
    ("date", |y, m| format!("{y}{m:02}")),
    ("date", |y, m| format!("{y}.{m:02}")),
    ("t", |y, m| format!("{:.3}", f64::from(y) + f64::from(m - 1) / 12.0)),
    ("year,month", |y, m| format!("{y},{m}")),
    ("Month,Year", |y, m| format!("{},{y}", MONTHS[m as usize - 1])),
    ("Year,Period", |y, m| format!("{y},M{m:02}")),
];

const OF_QUARTERS: [Spelling; 14] = [
    ("date", |y, q| format!("{y}Q{q}")),
    ("quarter", |y, q| format!("{y}-q{q}")),
    ("t", |y, q| format!("{y} Q{q}")),
    ("label", |y, q| format!("Q{q} {y}")),
    ("date", |y, q| format!("{q}Q{:02}", y % 100)),
    ("date", |y, q| format!("{:02}Q{q} (p)", y % 100)),
    ("obs", |y, q| format!("{y}:{q}")),
    ("date", |y, q| format!("{y}:{q:02}")),
    ("date", |y, q| format!("{y}:{}", ["I", "II", "III", "IV"][q as usize - 1])),
    ("date", |y, q| format!("{y}.{q}")),
    ("date", |y, q| format!("{y}{q}")),
    ("year", |y, q| (f64::from(y) + f64::from(q - 1) / 4.0).to_string()),
    ("year,quarter", |y, q| format!("{y},{q}")),
    ("YEAR,QTR", |y, q| format!("{y},Q{q}")),
];

#[test]
fn every_spelling_gives_the_order_and_the_gaps() {
    let mut random = fastrand::Rng::with_seed(14);
    let of_months = [1, 3, 12].into_iter().flat_map(|step| OF_MONTHS.map(|spelling| (spelling, 12, step)));
    for ((header, spell), per_year, step) in of_months.chain(OF_QUARTERS.map(|spelling| (spelling, 4, 1))) {
        for order in ["oldest first", "newest first", "shuffled"] {
            let first = random.i32(1985 * per_year..2000 * per_year);
            let is_kept = |date: &usize| date.is_multiple_of(29) || random.u8(..5) > 0;
            let mut dates: Vec<usize> = (0..30).filter(is_kept).collect();
            let expected: Vec<_> = (0..30).map(|date| dates.contains(&date).then_some(date as f64)).collect();
            match order {
                "newest first" => dates.reverse(),
                "shuffled" => random.shuffle(&mut dates),
                _ => {}
            }
            let row = |&date: &usize| {
                let at = first + step * date as i32;
                format!("{},{date}\n", spell(at / per_year, at % per_year + 1))
            };
            let text = format!("{header},x\n{}", String::from_iter(dates.iter().map(row)));
            assert_eq!(sample(&text), Ok(expected), "{text}");
        }
    }
}

#[test]
fn other_layouts_of_dates_are_read() {
    let with_gap = [
        "year,x\n1993,3\n1990,1\n1991,2\n",
        "year,x\n1960,1\n1965,2\n1975,3\n",
        "year,x\n1990/91,1\n1991/92,2\n1993/94,3\n",
        "t,x\n-1,1\n2,3\n0,2\n",
        "t,date,x\n0,2001Q1,1\n1,2001Q2,2\n3,2001Q4,3\n",
        "obs,year,x\n1,1990,1\n2,1991,2\n3,1993,3\n",
        "year,quarter,x\n2001,3,1\n,4,2\n2002,2,3\n",
        "date;x\n2001,5;1\n2001,75;2\n2002,25;3\n",
        "date,x\n2001H1,1\n2001H2,2\n2002H2,3\n",
        "date,x\n2004-W52,1\n2004-W53,2\n2005-W02,3\n",
        // A Friday, a Monday and a Wednesday.
        "date,x\n2024-03-01,1\n2024-03-04,2\n2024-03-06,3\n",
        "date,x\n2001Q1,1\n\n2001Q2,2\n,\n2001Q4,3\nSource: an office\n",
        "Date,released,X\n2001Q1,May 2020,1\n2001Q2,May 2020,2\n2001Q4,May 2020,3\n",
    ];
    for text in with_gap {
        assert_eq!(sample(text), Ok(vec![Some(1.0), Some(2.0), None, Some(3.0)]), "{text}");
    }
    let consecutive = [
        "year,x\n2000,1\n2001,2\n2001,3\n2001,4\n2001,5\n",
        "quarter,x\n3,1\n4,2\n1,3\n2,4\n3,5\n",
        "period,x\nbefore,1\nbefore,2\nafter,3\nafter,4\nafter,5\n",
        "time,x\n0,1\n0.1,2\n0.2,3\n0.3,4\n0.4,5\n",
        // The two orders of day and month agree.
        "date,x\n01/01/2001,1\n02/01/2001,2\n03/01/2001,3\n04/01/2001,4\n05/01/2001,5\n",
        "sector,x\nTotal,1\nTotal,2\nTotal,3\nTotal,4\nTotal,5\n",
    ];
    for text in consecutive {
        assert_eq!(sample(text), Ok([1.0, 2.0, 3.0, 4.0, 5.0].map(Some).to_vec()), "{text}");
    }
}

#[test]
fn dates_that_leave_a_doubt_are_refused_with_their_line() {
    let cases = [
        ("date,x\n2001Q1,1\n2001Q2,2\n2001Q1,3\n", ["line 4", "repeats the date of line 2"]),
        ("date,x\n2001-01-01,1\n2001-04-01,2\n2001-04-30,3\n2001-07-01,4\n", ["line 4", "repeats"]),
        ("year,x\n2000,1\n2001,2\n2001,3\n2002,4\n", ["line 4", "repeats"]),
        ("year,quarter,x\n2001,1,1\n2001,2,2\n2001,2,3\n", ["line 4", "repeats"]),
        ("t,x\n0,1\n1,2\n1,3\n", ["line 4", "repeats"]),
        ("date,x\n2001Q1,1\n2001Q2,2\nSumme,3\n", ["line 4", "`Summe`"]),
        ("year,x\n2001,1\n2002,2\n,3\n", ["line 4", "empty"]),
        ("t,x\n0,1\n1,2\nTotal,3\n", ["line 4", "`Total`"]),
        ("note,x\n,1\n,2\nTotal:,3\n", ["line 4", "sums up"]),
        ("note,x\na,1\nb,3\nMean,2\n", ["line 4", "sums up"]),
        ("date,x\n2001,3\n2001Q1,1\n2001Q2,2\n", ["line 2", "another kind"]),
        ("date,x\n2001Q4,1\n2001Q5,2\n2002Q1,3\n", ["line 3", "not a date"]),
        ("date,x\n2001-01-31,1\n2001-02-31,2\n2001-03-31,3\n", ["line 3", "not a date"]),
        ("date,x\n13/01/2001,1\n01/14/2001,2\n", ["line 3", "not a date"]),
        ("date,x\n01/02/2001,1\n02/01/2001,2\n", ["line 2", "day or its month"]),
        ("date,x\n2001M01,1\n2001M04,2\n2001M08,3\n2001M10,4\n2002M01,5\n", ["line 4", "out of step"]),
        ("date,x\n2001-01-01,1\n2001-04-01,2\n2001-09-30,3\n2001-12-31,4\n", ["line 4", "out of step"]),
        ("quarter,x\n1,1\n2,2\n4,3\n1,4\n", ["line 4", "column `year`"]),
        ("year,month,x\n2001,11,1\n2001,12,2\n2001,1,3\n", ["line 4", "fiscal"]),
        ("t,date,x\n0,2001Q2,1\n1,2001Q1,2\n", ["`t` and `date`", "another order"]),
        ("PI\n1\n", ["`PI`", "no variable"]),
        ("x,X\n1,2\n", ["`X`", "no variable"]),
    ];
    for (text, words) in cases {
        let message = sample(text).unwrap_err();
        assert!(words.iter().all(|word| message.contains(word)), "{text:?}: {message}");
    }
}

#[test]
fn the_written_column_of_dates_is_never_a_variable() {
    let taxed = r#"{ "parameters": { "u": 0 }, "define": ["t = u", "y = u"] }"#;
    assert_eq!(read(taxed, "t,y\n0,5\n1,6\n2,4\n").unwrap().names(), ["y"]);
    assert_eq!(read(taxed, "t,y\n0.2,5\n0.1,6\n0.3,4\n").unwrap().names(), ["t", "y"]);
    let transfers = r#"{ "parameters": { "u": 0 }, "define": ["T = u", "y = u"] }"#;
    assert_eq!(read(transfers, "t,Y\n0,5\n2,6\n").unwrap().names(), ["y"]);
}

#[test]
fn a_shock_takes_dates_and_names_as_data_do() {
    for text in ["t,U\n2,3\n0,1\n", "date,u\n2020Q3,3\n2020Q1,1\n", "when,u\nQ3 2020,3\nQ1 2020,1\n"] {
        assert_eq!(path_in(text), Ok(vec![1.0, 0.0, 3.0]), "{text}");
    }
    for (text, words) in [
        ("date,u\n2020Q1,1\n2020Q1,2\n", "line 3"),
        ("t,u\n0,1\n1,2\nTotal,3\n", "line 4"),
        ("note,u\nfirst,1\nsecond,2\nSUM,3\n", "line 4"),
        // These may be two dates of a yearly model, or the first and the fifth of a quarterly one.
        ("date,u\n2020-01-01,1\n2021-01-01,2\n", "column `t`"),
    ] {
        let message = path_in(text).unwrap_err();
        assert!(message.contains(words), "{text:?}: {message}");
    }
}

#[test]
fn a_quote_never_hides_a_row() {
    for remarks in
        [["\"a", "b", "c"], ["a", "\"b", "\"c"], ["a", "\"", "\""], ["\"a", "b", "5\""], ["a", "b", "\"c"]]
    {
        let line = 2 + remarks.iter().position(|remark| remark.starts_with('"')).unwrap();
        for end in ["\n", "\r\n"] {
            let rows = (0..3).map(|row| format!("{row},0.{row},{}{end}", remarks[row]));
            let rows = String::from_iter(rows);
            let messages = [
                path_in(format!("t,u,note{end}{rows}")).unwrap_err(),
                sample(&format!("t,x,note{end}{rows}")).unwrap_err(),
            ];
            for message in messages {
                assert!(
                    message.contains(&format!("line {line}: a quotation mark")),
                    "{remarks:?}: {message}"
                );
            }
        }
    }
    let closed = "t,u,note\n0,1,\"two\nlines, with \"\"quotes\"\"\"\n1,2,5\" tall\n";
    assert_eq!(path_in(closed.replace("5\"", "a 5\"")), Ok(vec![1.0, 2.0, 0.0]));
}

#[test]
fn a_distribution_names_the_row_that_does_not_belong() {
    let model = r#"{ "parameters": { "keep": 0.5, "unit": 1 }, "horizon": 40, "blocks": { "people": {
        "states": { "a": "points([0, unit, 4 * unit])" }, "moves": { "a": "keep * a" }, "outputs": { "W": "a" } } } }"#;
    let folder = |masses: &str| Folder::new().with("m.json", model).with("d.csv", masses);
    let call = "irf m.json --distribution d.csv";
    assert_eq!(
        folder("A,MASS\n0,0.25\n1,0.5\n4,0.25\n").json(call)["paths"]["W"][0]
            .as_f64()
            .map(|it| (it * 1e6).round()),
        Some(1.5e6)
    );
    for (masses, line) in [
        ("a,mass\n0,0.25\n1,0.25\n1,0.25\n4,0.25\n", "line 4"),
        ("a,mass\n0,0.25\n1,0.5\n4,0.25\nTotal,1\n", "line 5"),
        ("who,mass\npoor,0.25\ntotal,0.25\naverage,0.5\nrich,0.25\n", "line 3"),
        ("a,mass,who\n0,0.25,\"poor\n1,0.5,middle\n4,0.25,rich\n", "line 2"),
    ] {
        folder(masses).assert_fails(call, 2, &[line]);
    }
    // The order of the states is checked in any units.
    let backwards = folder("a,mass\n4e-12,0.5\n1e-12,0.25\n0,0.25\n");
    backwards.assert_fails(&format!("{call} --set unit=1e-12"), 2, &["line 2", "not the grid's"]);
}

fn likelihood_of(columns: Vec<(&str, Values)>) -> Result<serde_json::Value, String> {
    let setup = Setup {
        name: "model".into(),
        source: ModelSource::Loaded(Box::new(Model::from_json(SERIES).unwrap())),
        settings: Settings::default(),
        shows_all: false,
        output: Output::default(),
        invocation: Invocation::Python(String::new()),
        listener: None,
    };
    let columns = columns.into_iter().map(|(name, values)| (name.to_owned(), values)).collect();
    let data = Given::Series(Series { label: "frame".to_owned(), columns, is_table: true });
    let request = likelihood::Request { data, demean: false, errors: Vec::new(), shocks: Vec::new() };
    Ok(likelihood::run(setup, request).map_err(|error| error.to_string())?.json().swap_remove(0).1)
}

#[test]
fn series_in_memory_are_dated_like_a_file() {
    let texts = |cells: [&str; 3]| Values::Texts(cells.map(str::to_owned).to_vec());
    let numbers = |cells: &[f64]| Values::Numbers(cells.to_vec());
    let expected = likelihood_of(vec![("x", numbers(&[1.0, 2.0, f64::NAN, 0.5]))]);
    assert!(expected.is_ok());
    for dates in [
        vec![(
            "date (index)",
            texts(["2001-10-01T00:00:00.000000000", "2001-04-01 00:00:00+02:00", "2001-01-01"]),
        )],
        vec![("when", texts(["2001Q4", "2001Q2", "2001Q1"]))],
        vec![("t (index)", numbers(&[3.0, 1.0, 0.0]))],
        vec![("Year", numbers(&[2002.0, 2001.0, 2001.0])), ("quarter", numbers(&[2.0, 4.0, 3.0]))],
    ] {
        assert_eq!(likelihood_of([dates, vec![("X", numbers(&[0.5, 2.0, 1.0]))]].concat()), expected);
    }
    let repeated = vec![("date", texts(["2001Q1", "2001Q2", "2001Q1"])), ("x", numbers(&[0.5, 2.0, 1.0]))];
    assert!(likelihood_of(repeated).unwrap_err().contains("index 2, column `date`"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, cases: 600, ..ProptestConfig::default() })]

    #[test]
    fn any_dates_keep_every_observation_or_are_refused(
        header in "t|date|year|month|quarter|when",
        year in prop::bool::ANY,
        dates in prop::collection::vec("(0|1|4|12|31|99|2001|9999|1e300|-3|Q|W|Jan|[-/.: é]){0,5}", 1..5),
    ) {
        let (name, cell) = if year && header != "year" { ("year,", "2001,") } else { ("", "") };
        let rows = dates.iter().map(|date| format!("{cell}{date},0.5\n"));
        if let Ok(found) = sample(&format!("{name}{header},x\n{}", String::from_iter(rows))) {
            prop_assert_eq!(found.into_iter().flatten().count(), dates.len());
        }
    }
}

#[test]
fn dates_in_no_known_spelling_leave_the_rows_in_order_with_a_warning() {
    let likelihood = |data: &str| {
        Folder::new()
            .with("model.json", SERIES)
            .with("data.csv", data)
            .json("likelihood model.json --data data.csv")
    };
    let unread = likelihood("date,x\njanv. 2001,0.3\nfévr. 2001,-1.1\nmars 2001,0.5\n");
    let undated = likelihood("x\n0.3\n-1.1\n0.5\n");
    assert_eq!(unread["log_likelihood"], undated["log_likelihood"]);
    assert_eq!(unread["warnings"][0]["code"], "dates-unread");
    assert!(undated["warnings"][0].is_null());
}
