//! Figures: their numbers, their geometry, their text, and the commands that draw them.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use seqspace::{Figure, Line, Method, Model, Panel, PlotOptions, Settings, Units};
use serde_json::{Value, json};

use crate::common::{Folder, assert_close, bundled_file, numbers, project_file};

/// Every variable is its steady state plus `e`, which starts at 0.01 and halves.
fn halving(plot: Value) -> String {
    json!({
        "parameters": { "e": 0, "dt": 0.5 },
        "define": ["Y = 4 + e", "debt = -2 + e", "r = 0.02 + e", "x = e", "u = 0.1 + e", "i = 400 * e", "z = e"],
        "unknowns": ["plain"],
        "conditions": ["plain = 5 + e"],
        "shocks": { "up": { "e": { "size": 0.01, "rho": 0.5 } } },
        "horizon": 40,
        "report": ["Y", "debt", "r", "x", "u", "i", "z", "plain"],
        "plot": plot,
    })
    .to_string()
}

fn described() -> String {
    let variables = json!({
        "Y": { "title": "Output" }, "debt": {}, "r": { "kind": "rate" }, "x": { "kind": "log" },
        "u": { "kind": "share" }, "i": { "kind": "rate", "scaled_by": 400 }, "z": {},
    });
    halving(json!({ "period": "quarter", "step": "dt", "units": "annualised", "variables": variables }))
}

fn figure_in(units: Option<Units>) -> Figure {
    let model = Model::from_json(&described()).unwrap();
    let steady = model.steady_state().unwrap();
    let mut dynamics = model.dynamics(&steady, &Settings::default()).unwrap();
    let response = dynamics.response(&model.shock("up").unwrap(), Method::Linear).unwrap();
    model.figure(&steady, &[("linear", &response)], &PlotOptions::default().units(units)).unwrap()
}

fn one_line(y: Vec<f64>) -> Figure {
    let line = Line::new("a", (0..y.len()).map(|date| date as f64), y);
    Figure::new("", [Panel::new("", [line])])
}

fn elements<'a>(svg: &'a str, tag: &str) -> Vec<&'a str> {
    svg.lines().filter(|line| line.starts_with(&format!("<{tag} "))).collect()
}

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split_once(&format!(" {name}=\"")).unwrap().1.split_once('"').unwrap().0
}

fn content(element: &str) -> &str {
    element.split(['>', '<']).nth(2).unwrap()
}

fn heights(polyline: &str) -> Vec<f64> {
    attribute(polyline, "points")
        .split(' ')
        .map(|point| point.split_once(',').unwrap().1.parse().unwrap())
        .collect()
}

/// What a reader takes from the first panel: its first line's values, by the grid lines and their labels.
fn read_off(svg: &str) -> Vec<f64> {
    let panel = svg.split("<g>").nth(1).unwrap();
    let texts = elements(panel, "text");
    let labels = texts.iter().filter(|text| attribute(text, "text-anchor") == "end");
    let labels: Vec<f64> = labels.map(|text| content(text).replace('−', "-").parse().unwrap()).collect();
    let height = |path: &&str| attribute(path, "d").rsplit(' ').next().unwrap().parse::<f64>().unwrap();
    let grid: Vec<f64> = elements(panel, "path").iter().take(labels.len()).map(height).collect();
    let power = content(texts[0]).strip_prefix("×10").map_or(0, |raised| {
        let digit =
            |sign| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|it| it == sign).map_or("-".into(), |it| it.to_string());
        raised.split(' ').next().unwrap().chars().map(digit).collect::<String>().parse().unwrap()
    });
    let step = format!("{:.3e}", labels[1] - labels[0]);
    assert!(["1.000e", "2.000e", "5.000e"].iter().any(|round| step.starts_with(round)), "{labels:?}");
    assert!((3..=8).contains(&labels.len()), "{labels:?}");
    let last = labels.len() - 1;
    let slope = (labels[last] - labels[0]) / (grid[last] - grid[0]);
    let value = |y: f64| (labels[0] + slope * (y - grid[0])) * 10_f64.powi(power);
    heights(elements(panel, "polyline")[0]).into_iter().map(value).collect()
}

#[test]
fn each_kind_of_variable_has_its_own_units() {
    let cases = [
        (Some(Units::Deviations), [0.01, 0.01, 0.01, 0.01, 0.01, 4.0, 0.01, 0.01]),
        (Some(Units::Levels), [4.01, -1.99, 0.03, 0.01, 0.11, 4.0, 0.01, 5.01]),
        (Some(Units::Percent), [0.25, 0.5, 1.0, 1.0, 1.0, 1.0, 0.01, 0.2]),
        (Some(Units::Annualised), [0.25, 0.5, 4.0, 1.0, 1.0, 4.0, 0.01, 0.2]),
        (None, [0.25, 0.5, 4.0, 1.0, 1.0, 4.0, 0.01, 0.01]),
    ];
    for (units, expected) in cases {
        let figure = figure_in(units);
        let impacts = figure.panels.iter().map(|panel| &panel.lines[0].y[0]);
        assert_close(&format!("{units:?}"), impacts, &expected, 1e-9);
    }
    let panels = figure_in(None).panels;
    let captions = [0, 2, 3, 4, 6].map(|index| panels[index].y_label.as_str());
    assert_eq!(
        captions,
        ["% of steady state", "% points a year", "% deviation", "% points", "deviation in levels"]
    );
    assert_eq!([&panels[0].title, &panels[1].title, &panels[0].x_label], ["Output", "debt", "quarters"]);
    assert_eq!(panels[0].lines[0].x, (0..=12).map(|date| 0.5 * f64::from(date)).collect::<Vec<_>>());
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Config::default() })]

    #[test]
    fn values_of_any_size_can_be_read_off_round_ticks(
        shape in prop::collection::vec(-1.0..1.0_f64, 1..20),
        offset in prop::sample::select(vec![0.0, 3.0, -1e3, 1e7]),
        power in prop_oneof![-8..8, -290..290],
    ) {
        let size = 10_f64.powi(power);
        let values: Vec<f64> = shape.iter().chain(&[1.5]).map(|value| (offset + value) * size).collect();
        assert_close("values", &read_off(&one_line(values.clone()).svg()), &values, 0.005 * size);
    }

    #[test]
    fn any_numbers_and_words_fit_the_terminal(
        values in prop::collection::vec(prop::num::f64::ANY, 0..6),
        words in "[ a-zé\u{0}\u{1b}\n]{0,90}",
    ) {
        let mut figure = one_line(values);
        figure.panels[0].title.clone_from(&words);
        figure.panels[0].x_label = words;
        figure.panels = vec![figure.panels[0].clone(); 3];
        let text = figure.text(80);
        prop_assert!(text.split('\n').all(|line| line.chars().count() <= 80 && !line.contains(char::is_control)));
        let svg = figure.svg();
        prop_assert!(elements(&svg, "polyline").into_iter().flat_map(heights).all(|y| (0.0..300.0).contains(&y)));
    }
}

#[test]
fn flat_lines_keep_their_value_and_missing_points_leave_gaps() {
    for value in [0.0, 1.0, -3e-20] {
        let found = read_off(&one_line(vec![value; 2]).svg());
        assert_close("flat", &found, &[value; 2], if value == 0.0 { 1e-3 } else { 1e-3 * value.abs() });
    }
    let svg = one_line(vec![1.0, 2.0, f64::NAN, 3.0, f64::INFINITY, 1.0, 0.0]).svg();
    assert_eq!((elements(&svg, "polyline").len(), elements(&svg, "circle").len()), (2, 1));
}

#[test]
fn a_rising_line_crosses_the_terminal_from_corner_to_corner() {
    let text = one_line(vec![0.0, 1.0, 2.0]).text(26);
    let rows: Vec<_> = text.lines().filter_map(|line| line.split_once(['┤', '│'])).collect();
    assert_eq!((rows[0].0.trim(), rows[4].0.trim()), ("2", "0"));
    let starts: Vec<_> =
        rows.iter().map(|(_, row)| row.chars().take_while(|&sign| sign == ' ').count()).collect();
    assert!(starts.is_sorted_by(|a, b| a > b) && starts[4] == 0 && rows[0].1.chars().count() == 18, "{text}");
}

#[test]
fn a_second_line_shows_in_the_terminal_only_where_it_differs() {
    let marks = |height: f64| {
        let mut figure = one_line(vec![1.0, 1.0]);
        figure.panels[0].baseline = Some(0.0);
        figure.panels[0].lines.push(Line::new("b", [0.0, 1.0], [height; 2]));
        figure.text(26).split('└').next().unwrap().matches('x').count()
    };
    // 0.9 is in the same row of characters as 1.
    assert_eq!([1.0, 0.9, 0.5].map(marks), [0, 9, 9]);
}

#[test]
fn users_text_stays_text() {
    let words = "</text><b a=\"1\">&'\u{1b}[31m\u{0}\u{202e}\u{ffff}";
    let mut file: Value =
        serde_json::from_str(&halving(json!({ "variables": { "Y": { "title": words } } }))).unwrap();
    file["title"] = words.into();
    let folder = Folder::new().with("model.json", &file.to_string());
    let svg = folder.output("irf model.json --shock up --format svg");
    assert!(svg.contains("&lt;/text&gt;&lt;b a=&quot;1&quot;&gt;&amp;&#39;�[31m���") && !svg.contains("<b"));
    for text in [svg, folder.output("irf model.json --shock up")] {
        assert!(!text.contains(['\u{1b}', '\0', '\u{202e}', '\u{ffff}']));
    }
}

#[test]
fn a_long_title_wraps_and_moves_its_panel_down() {
    let top = |title: &str| {
        let mut figure = one_line(vec![1.0, 0.0]);
        figure.panels[0].title = title.to_owned();
        let svg = figure.svg();
        let lines: Vec<_> = elements(&svg, "text").into_iter().filter(|text| text.contains("word")).collect();
        let (last, curve) = (lines[lines.len() - 1], heights(elements(&svg, "polyline")[0])[0]);
        assert!(attribute(last, "y").parse::<f64>().unwrap() < curve);
        (lines.len(), content(last).ends_with('…'))
    };
    assert_eq!([1, 20, 200].map(|count| top(&"word ".repeat(count))), [(1, false), (2, false), (3, true)]);
}

#[test]
fn every_command_with_paths_draws_its_own_numbers() {
    let folder = Folder::new();
    let risk = "risk harrison --variant risk --set n_r=5 --set n_u=3 --set n_d=21 --set sd_r=0.1 --shock e_r=0.3,rho=0.8";
    let cases: [(&str, &[&str]); 6] = [
        ("irf nk-textbook --shock cost_push", &[]),
        ("compare nk-textbook --shock cost_push", &["nonlinear", "linear", "second-order"]),
        ("ramsey nk-textbook --shock cost_push", &["plan", "rule"]),
        ("ramsey nk-textbook --shock cost_push --efficiency", &[]),
        ("discretion nk-textbook --shock cost_push", &["discretion", "rule"]),
        (risk, &[]),
    ];
    for (command, legend) in cases {
        folder.output(&format!("{command} --plot x --units deviations --plot-dates 9 --out x.svg"));
        let (svg, path) = (folder.read("x.svg"), numbers(&folder.json(command)["paths"]["x"]));
        assert_close(command, &read_off(&svg), &path[..9], 0.005 * crate::common::largest(&path));
        assert!(legend.iter().all(|label| svg.contains(&format!(">{label}</text>"))), "{command}");
        let lines = elements(svg.split("<g>").nth(1).unwrap(), "polyline");
        for key in ["stroke", "stroke-dasharray"] {
            let styles: std::collections::BTreeSet<_> =
                lines.iter().map(|line| attribute(line, key)).collect();
            assert_eq!(styles.len(), legend.len().max(1), "{command}");
        }
    }
}

#[test]
fn the_plot_follows_the_table_unless_it_is_turned_off() {
    let run = |options| Folder::new().output(&format!("irf nk-textbook --shock cost_push {options}"));
    let (both, table) = (run(""), run("--no-plot"));
    assert!(both.strip_prefix(&table).unwrap().contains("Output gap") && !table.contains('┤'));
}

#[test]
fn what_cannot_be_drawn_is_refused_before_solving() {
    // Solving this would end with status 3.
    let unsolvable = r#"{ "parameters": { "e": 0 }, "unknowns": ["y"], "conditions": { "rule": "y^2 + 1 = e" },
        "planner": { "objective": "y", "discount": 0.9, "free": ["rule"] } }"#;
    let folder = Folder::new().with("m.json", unsolvable);
    folder.assert_fails("irf m.json --shock e=1 --out a.svg", 3, &[]);
    let cases = [
        ("steady m.json --out a.svg", "draw SVG"),
        ("jacobian m.json --inputs e --format svg", "draw SVG"),
        ("models --out a.SVG", "draw SVG"),
        ("ramsey m.json --out a.svg", "no path to plot"),
        ("discretion m.json --out a.svg", "no path to plot"),
        ("risk m.json --out a.svg", "no path to plot"),
        ("irf m.json --shock e=1 --plot yy", "no variable named `yy`"),
        ("irf m.json --shock e=1 --units annualised", "length of a period"),
        ("irf m.json --shock e=1 --units logs", "percent"),
        ("irf m.json --shock e=1 --units percent --out a.csv", "only plots"),
        ("irf m.json --shock e=1 --plot-dates 1", "2 or more"),
        ("irf m.json --shock e=1 --no-plot --out a.svg", "--no-plot"),
        ("irf m.json --shock e=1 --shock e=2 --interaction --method nonlinear --units levels", "no level"),
    ];
    cases.iter().for_each(|(command, words)| folder.assert_fails(command, 2, &[words]));
}

#[test]
fn faults_of_the_plot_key_name_their_place() {
    let cases = [
        (json!({ "variables": { "Yy": {} } }), "plot.variables.Yy"),
        (json!({ "variables": { "Y": { "kind": "ratio" } } }), "ratio"),
        (json!({ "variables": { "Y": { "scaled_by": 0 } } }), "plot.variables.Y.scaled_by"),
        (json!({ "step": "-dt" }), "plot.step"),
        (json!({ "units": "annualised" }), "length of a period"),
    ];
    for (plot, words) in cases {
        Folder::new().with("m.json", &halving(plot)).assert_fails("irf m.json --shock up", 2, &[words]);
    }
}

#[test]
fn bundled_models_describe_what_they_report() {
    for name in Model::bundled_names() {
        let file = bundled_file(name);
        for part in file["variants"].as_object().into_iter().flat_map(|it| it.values()).chain([&file]) {
            for variable in part["report"].as_array().into_iter().flatten().filter_map(Value::as_str) {
                let has_title = |part: &Value| part["plot"]["variables"][variable]["title"].is_string();
                assert!(has_title(part) || has_title(&file), "{name}: {variable}");
            }
        }
    }
}

#[test]
fn the_readme_figure_is_what_its_command_draws() {
    let readme = std::fs::read_to_string(project_file("README.md")).unwrap();
    let line = readme.lines().find(|line| line.contains("--out docs/figures/")).unwrap();
    let (command, file) = line.strip_prefix("seqspace ").unwrap().split_once("--out ").unwrap();
    let drawn = Folder::new().output(&format!("{command} --format svg"));
    let shown = std::fs::read_to_string(project_file(file)).unwrap();
    let words = |svg| elements(svg, "text").into_iter().map(content).collect::<Vec<_>>();
    let curves = |svg| elements(svg, "polyline").into_iter().flat_map(heights).collect::<Vec<_>>();
    assert_eq!(words(&drawn), words(&shown));
    assert_close("heights", &curves(&drawn), &curves(&shown), 0.05);
}
