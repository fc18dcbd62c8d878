//! Hessians, against reference numbers, closed forms, second differences and second-order responses.

use std::io::Read;

use ndarray::{Array1, ArrayViewD, Axis, s};
use seqspace::{Dates, Dynamics, Method, Model, Shock};

use crate::common::{Folder, assert_close, dynamics, frozen, largest, numbers, reference, small};

#[test]
fn the_households_of_davila_and_schaab() {
    let mut dynamics = dynamics(&Model::bundled("davila-schaab-hank").unwrap(), 17);
    let hessians = dynamics.block_hessians("households", &["r"], &["C"], Dates::All).unwrap();
    let tensor = hessians.array("C", ["r", "r"]).unwrap();
    for [k, m] in [[0, 0], [4, 4], [2, 6]] {
        let expected = numbers(&reference("davila-schaab")["household_hessian"][format!("{k},{m}")]);
        assert_close(&format!("{k}, {m}"), tensor.slice(s![.., k, m]), &expected, 1e-5);
    }
}

/// The timeless objective `W - mu Q` at date 0, around the inflation rate that a committed planner would choose.
#[test]
fn the_objective_of_nuno_and_thomas() {
    let reference = reference("nuno-thomas");
    for scheme in ["implicit", "lagged"] {
        let mut model = Model::bundled("nuno-thomas").unwrap();
        model.set_variants(&[scheme]).unwrap();
        for (name, value) in
            [("n_a", 200.0), ("dt", 1.0), ("intercept", reference["commitment_pi"].as_f64().unwrap())]
        {
            model.set(name, value).unwrap();
        }
        // Both look only forward, so later dates do not matter.
        let hessians = dynamics(&model, 24).hessians(&["intercept", "r"], &["W", "Q"], Dates::At(0)).unwrap();
        for (input, date) in [("intercept", 0), ("intercept", 10), ("r", 0), ("r", 10)] {
            let [welfare, price] = ["W", "Q"].map(|name| hessians.array(name, ["intercept", input]).unwrap());
            let objective = &welfare - reference["commitment_mu"].as_f64().unwrap() * &price;
            let expected = numbers(&reference["objective_hessians"][scheme][format!("{input},{date}")]);
            assert_close(
                &format!("{scheme}, {input} at {date}"),
                objective.slice(s![.., date]),
                &expected,
                1e-6,
            );
        }
    }
}

/// The tensor along two paths.
fn along(tensor: ArrayViewD<f64>, [first, second]: &[Array1<f64>; 2]) -> Array1<f64> {
    let dates = tensor.into_dimensionality::<ndarray::Ix3>().unwrap();
    dates.outer_iter().map(|matrix| first.dot(&matrix.dot(second))).collect()
}

/// Every pair's Hessian along two irregular paths, against the interaction of those shocks.
fn check_equilibrium(dynamics: &mut Dynamics, inputs: [&str; 2], step: f64, tolerance: f64) {
    let outputs = ["Y", "C", "K", "r"];
    let hessians = dynamics.hessians(&inputs, &outputs, Dates::All).unwrap();
    let path = |rate: f64| {
        Array1::from_shape_fn(dynamics.horizon(), |t| if t < 8 { (rate * t as f64).cos() } else { 0.0 })
    };
    let paths = [path(0.3), path(1.1)];
    for pair in [[0, 0], [0, 1], [1, 0], [1, 1]].map(|pair| pair.map(|at| inputs[at])) {
        let mut cross = |method, sizes: [f64; 2]| {
            let shocks = [0, 1].map(|at| Shock::path(pair[at], sizes[at] * &paths[at]));
            let response = dynamics.interaction(shocks.each_ref(), method).unwrap();
            outputs.map(|name| &response.path(name).unwrap() / (sizes[0] * sizes[1]))
        };
        let exact = cross(Method::SecondOrder, [0.01, 0.01]);
        let [up, down] = [step, -step].map(|step| cross(Method::Nonlinear, [step, step]));
        for (at, name) in outputs.into_iter().enumerate() {
            let (found, what) =
                (along(hessians.array(name, pair).unwrap(), &paths), format!("{name} in {pair:?}"));
            assert_close(&what, &found, &exact[at], 1e-8 * largest(&found));
            assert_close(&what, &found, &((&up[at] + &down[at]) / 2.0), tolerance * largest(&found));
        }
    }
}

/// One date and a discounted sum are what the whole tensor implies.
fn check_forms(mut hessians: impl FnMut(Dates) -> seqspace::Hessians, has_plain_sum: bool) {
    let (whole, date, sum) = (hessians(Dates::All), hessians(Dates::At(3)), hessians(Dates::Discounted(0.9)));
    assert_eq!(sum.is_timeless(), !has_plain_sum);
    for (output, pair, tensor) in whole.arrays() {
        let tolerance = 1e-10 * largest(&tensor);
        assert_close(output, date.array(output, pair).unwrap(), tensor.index_axis(Axis(0), 3), tolerance);
        if has_plain_sum {
            let terms = tensor.outer_iter().zip(0..).map(|(matrix, t)| 0.9_f64.powi(t) * &matrix);
            assert_close(
                output,
                sum.array(output, pair).unwrap(),
                &terms.reduce(|a, b| a + b).unwrap(),
                tolerance,
            );
        }
    }
}

#[test]
fn rbc_in_general_equilibrium() {
    let mut dynamics = dynamics(&Model::bundled("rbc").unwrap(), 60);
    check_forms(|dates| dynamics.hessians(&["Z", "beta"], &["C"], dates).unwrap(), true);
    check_equilibrium(&mut dynamics, ["Z", "beta"], 3e-4, 1e-3);
}

#[test]
fn households_in_general_equilibrium() {
    let mut dynamics = frozen(&small("krusell-smith", 60), 25);
    check_forms(|dates| dynamics.hessians(&["Z"], &["C"], dates).unwrap(), true);
    check_forms(|dates| dynamics.block_hessians("households", &["r", "w"], &[], dates).unwrap(), false);
    check_equilibrium(&mut dynamics, ["Z", "beta"], 3e-4, 1e-3);
}

/// Given `x = p(+1)`, the Hessian in `p` is that in `x`, one date later.
#[test]
fn a_household_input_may_have_a_lead() {
    let json = Model::bundled_json("krusell-smith").unwrap();
    let [plain, led] = ["beta * expect", "beta(+1) * expect"].map(|euler| {
        let mut model = Model::from_json(&json.replace("beta * expect", euler)).unwrap();
        model.set("n_a", 60).unwrap();
        let hessians = dynamics(&model, 8).block_hessians("households", &["beta", "r"], &["C"], Dates::At(2));
        hessians.unwrap().array("C", ["beta", "r"]).unwrap().to_owned()
    });
    assert!(largest(&plain) > 1e-2);
    assert_close("C", led.slice(s![1.., ..]), plain.slice(s![..-1, ..]), 1e-8 * largest(&plain));
}

/// The block solves `x^2 = a b(-1)`, so `x = sqrt(a b(-1))`.
const ROOT: &str = r#"{
    "parameters": { "a": 1, "b": 1 },
    "blocks": {
        "product": { "define": ["p = a * b(-1)"] },
        "root": { "unknowns": { "x": 1 }, "conditions": ["x^2 = a * b(-1)"] }
    }
}"#;

#[test]
fn simple_and_solved_blocks_have_their_closed_forms() {
    let mut dynamics = dynamics(&Model::from_json(ROOT).unwrap(), 4);
    for (block, output, [aa, ab, bb]) in
        [("product", "p", [0.0, 1.0, 0.0]), ("root", "x", [-0.25, 0.25, -0.25])]
    {
        let hessians = dynamics.block_hessians(block, &["a", "b"], &[], Dates::All).unwrap();
        for (pair, lags, value) in
            [(["a", "a"], [0, 0], aa), (["b", "a"], [1, 0], ab), (["b", "b"], [1, 1], bb)]
        {
            let entry = |(t, k, m)| if [k + lags[0], m + lags[1]] == [t, t] { value } else { 0.0 };
            let expected = ndarray::Array3::from_shape_fn((4, 4, 4), entry);
            assert_close(block, hessians.array(output, pair).unwrap(), &expected, 1e-9);
        }
    }
}

#[test]
fn the_command_writes_the_same_numbers_in_every_format() {
    let folder = Folder::new().with("m.json", ROOT);
    let command = "hessian m.json --inputs a,b --outputs x --horizon 3";
    let tensor = &folder.json(command)["hessians"]["x"]["a"]["b"];
    assert_close("JSON", &numbers(&tensor[1][1]), &[0.25, 0.0, 0.0], 1e-9);
    assert_eq!(folder.json(&format!("{command} --date 1"))["hessians"]["x"]["a"]["b"], tensor[1]);
    assert_eq!(folder.output(&format!("{command} --format csv")).lines().count(), 1 + 3 * 9);
    assert!(folder.output(&format!("{command} --discount 0.5")).contains("0.12500"));

    folder.output(&format!("{command} --out h.npz"));
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(folder.bytes("h.npz"))).unwrap();
    let mut file = Vec::new();
    archive.by_name("x-a-b.npy").unwrap().read_to_end(&mut file).unwrap();
    assert!(file.starts_with(b"\x93NUMPY") && String::from_utf8_lossy(&file[..128]).contains("(3,3,3,)"));
    let entries: Vec<f64> =
        file[128..].as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
    assert_eq!((entries.len(), &entries[12..15]), (27, &numbers(&tensor[1][1])[..]));
    folder.output("jacobian m.json --inputs a --outputs x --horizon 3 --out j.npy");
    assert_eq!(folder.bytes("j.npy").len(), 128 + 8 * 9);
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::new();
    for (options, word) in [
        ("--date 300", "horizon"),
        ("--discount 1.5", "discount factor"),
        ("--date 0 --discount 0.9", "--discount"),
        ("--horizon 5000", "memory"),
        ("--out h.npy", ".npz"),
        ("--curvature bent", "frozen"),
        ("--block frim", "firm"),
    ] {
        folder.assert_fails(&format!("hessian rbc --inputs Z {options}"), 2, &[word]);
    }
    folder.assert_fails("irf rbc --shock tfp --out paths.npz", 2, &["hessian"]);
}
