//! `compare` where some scales have no path.

use serde_json::Value;

use crate::common::{Folder, assert_close};

/// `x` is the root of `1 + u`, which has none below `u = -1`.
const ROOT: &str = r#"{ "parameters": { "u": 0 }, "define": ["x = sqrt(1 + u)"], "horizon": 4 }"#;

#[test]
fn a_scale_with_no_path_is_marked_and_the_others_stand() {
    let folder = Folder::new().with("m.json", ROOT);
    for (scales, row) in [("-4,0.44,3", 0), ("0.44,-4,3", 3), ("0.44,3,-4", 6)] {
        let call = format!("compare m.json --shock u=1 --scales={scales}");
        let json = folder.json(&call);
        let runs = json["comparison"].as_array().unwrap();
        let failed: Vec<usize> = (0..runs.len()).filter(|&at| !runs[at]["failure"].is_null()).collect();
        assert_eq!((runs.len(), failed, &runs[row]["scale"]), (7, vec![row], &Value::from(-4.0)));
        assert_eq!(json["warnings"][0]["code"], "scale-not-solved");
        let linear = runs.iter().filter(|run| run["method"] == "linear");
        let gaps: Vec<f64> = linear.map(|run| run["gaps"]["x"]["absolute"].as_f64().unwrap()).collect();
        assert_close("gaps", &gaps, &[0.22 - 0.2, 1.5 - 1.0], 1e-12);

        assert_eq!(folder.output(&call).matches("no path").count(), 1);
        let csv = folder.output(&format!("{call} --format csv"));
        let rows = csv::Reader::from_reader(csv.as_bytes()).into_records().map(Result::unwrap);
        let marked: Vec<_> = rows.filter(|row| !row[7].is_empty()).map(|row| row[0].to_owned()).collect();
        assert_eq!(marked, ["-4.0"]);
    }
    folder.assert_fails("compare m.json --shock u=1 --scales=-4,-5", 3, &["scaled by -4"]);
}

#[test]
fn a_relative_gap_does_not_depend_on_units() {
    let model = r#"{ "parameters": { "u": 0, "unit": 1 }, "horizon": 4,
        "define": ["x = unit * sqrt(1 + u)", "nothing = x^2 / unit - unit * (1 + u)"] }"#;
    let folder = Folder::new().with("m.json", model);
    for unit in [1e-12, 1.0, 1e12] {
        let json = folder.json(&format!("compare m.json --shock u=0.69 --scales 1 --set unit={unit:e}"));
        let gaps = &json["comparison"][0]["gaps"];
        assert_close("x", &[gaps["x"]["relative"].as_f64().unwrap()], &[(0.345 - 0.3) / 0.3], 1e-12);
        assert!(gaps["nothing"]["relative"].is_null(), "{unit}: {gaps}");
    }
}
