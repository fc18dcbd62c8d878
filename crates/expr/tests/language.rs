//! The language against hand-computed values, the standard library and finite differences.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace_expr::{
    Diagnostic, Formula, FormulaError, Graph, Id, Kind, Operand, Place, Scope, Tape, lower, nearest,
};

struct Xy(Graph);

impl Scope for Xy {
    type Error = Diagnostic;

    fn graph(&mut self) -> &mut Graph {
        &mut self.0
    }

    fn name(&mut self, name: &str, _: i32, _: Place) -> Result<Id, Diagnostic> {
        Ok(self.0.leaf(u32::from(name == "y")))
    }
}

fn build(text: &str) -> Result<(Graph, Id), Diagnostic> {
    let formula = Formula::new(text, "test");
    let mut scope = Xy(Graph::default());
    let root = lower(&mut scope, &formula, &formula.expression()?)?;
    Ok((scope.0, root))
}

/// The derivative with respect to the listed variables, in turn.
fn at(text: &str, by: &[u32], point: [f64; 2]) -> f64 {
    let (mut graph, root) = build(text).unwrap();
    let root = by.iter().fold(root, |root, leaf| graph.derivative(root, *leaf));
    Tape::compile(&graph, &[root]).scalar(|leaf| point[leaf as usize])[0]
}

#[test]
fn reads_what_economists_type() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("x**2 # a comment", 9.0),
        ("2^y^x", 256.0),
        ("y^-1 * x", 1.5),
        ("x \u{2212} y - 1;", 0.0),
        ("12 / x / y", 2.0),
        ("ln(exp(1)) + 1e\u{2212}1 + .5", 1.6),
        ("β × y", 6.0),
        ("if(x > y and not y >= 3, max(x, y, 7), 0)", 7.0),
        ("normcdf(x, x, y) + erf(0) + log10(100)", 2.5),
    ] {
        assert!((at(text, &[], [3.0, 2.0]) - expected).abs() < 1e-14, "{text}");
    }
}

#[test]
fn reads_leads_and_lags() {
    for (text, periods) in [("x(1)", 1), ("x(+12)", 12), ("x( -3 )", -3), ("x(0)", 0)] {
        let kind = Formula::new(text, "").expression().unwrap().kind;
        assert_eq!(kind, Kind::Name { name: "x".into(), shift: periods });
    }
}

#[test]
fn errors_point_at_the_fault() {
    let nested = "(".repeat(9999);
    let long = "x+".repeat(9999) + "x";
    for (text, part) in [
        ("x + $", "$"),
        ("2 x", "x"),
        ("1 + x(0.5)", "x(0.5)"),
        ("x < y < 1", "<"),
        ("1 + exq(x)", "exq(x)"),
        ("log(x, y)", "log(x, y)"),
        ("1e999", "1e999"),
        ("x²", "²"),
        (&nested, "("),
        (&long, "+"),
    ] {
        assert_eq!(build(text).unwrap_err().place.text(), part);
    }
    let fault = build("sqr(x)").unwrap_err().error;
    assert_eq!(fault, FormulaError::UnknownFunction { name: "sqr".into(), nearest: Some("sqrt".into()) });
    assert_eq!(nearest("betta", ["alpha", "beta"]).as_deref(), Some("beta"));
    assert_eq!(nearest("q", ["r", "w"]), None);
}

#[test]
fn a_nan_is_dropped_only_with_its_branch() {
    for text in ["max(log(x), 0)", "min(0, log(x))", "if(log(x) > 0, 1, 2)", "sign(log(x))"] {
        assert!(at(text, &[], [-1.0, 0.0]).is_nan(), "{text}");
    }
    assert_eq!(at("if(x > 0 and log(x) > 0, log(x), 2 * x)", &[0], [-1.0, 0.0]), 2.0);
}

#[test]
fn derivatives_hold_at_zero_and_at_any_scale() {
    assert!((at("(1e-8*x)/(1e-8*x + 1e-8)", &[0], [1.0, 0.0]) - 0.25).abs() < 1e-15);
    assert_eq!(at("3 * sign(x) * abs(x)^(y - 1)", &[0], [0.0, 2.0]), 3.0);
    assert_eq!(at("x^y", &[0, 0], [0.0, 1.0]), 0.0);
    assert_eq!(at("x^y", &[0, 0], [0.0, 2.0]), 2.0);
    assert_eq!(at("x^y", &[1], [0.0, 2.0]), 0.0);
    assert_eq!(at("x^y", &[0, 1], [2.0, 0.0]), 0.5);
}

fn arithmetic() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["x", "y", "0.7", "3"]).prop_map(String::from);
    leaf.prop_recursive(4, 16, 2, |inner| {
        let forms = ["(A + B)", "(A - B)", "(A * B)", "(A / B)", "(A + y * (B - A))", "((x - A) / (B - A))"];
        let forms = prop::sample::select(forms.to_vec());
        (forms, inner.clone(), inner).prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

fn smooth_formula() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["x", "y", "0.7", "2"]).prop_map(String::from);
    leaf.prop_recursive(3, 12, 2, |inner| {
        let forms = prop::sample::select(vec![
            "(A + B)",
            "(A - B)",
            "(A * B)",
            "(A / (2 + sin(B)))",
            "(2 + cos(A))^tanh(B)",
            "exp(atan(A))",
            "expm1(normcdf(A))",
            "log(1 + A^2)",
            "log1p(normpdf(A))",
            "sqrt(1 + A^2)",
            "abs(-1 - A^2)",
            "max(sin(A), 2 + cos(B)^2)",
            "min(sin(A), 2 + cos(B)^2)",
            "if(x > 5, A, -B)",
        ]);
        (forms, inner.clone(), inner).prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn derivatives_match_differences(text in smooth_formula(), x in -1.0..1.0, y in -1.0..1.0) {
        let h = 1e-6;
        for by in [&[][..], &[0], &[1]] {
            let difference = (at(&text, by, [x + h, y]) - at(&text, by, [x - h, y])) / (2.0 * h);
            let exact = at(&text, &[by, &[0]].concat(), [x, y]);
            prop_assert!((difference - exact).abs() < 1e-6 * (1.0 + exact.abs()), "{difference} {exact}");
        }
    }

    #[test]
    fn arrays_match_the_standard_library(scale in -30.0..30.0f64, power in -8..8, offset in 0..2) {
        let mut x: Vec<f64> = (0..600).map(|i| (scale * (f64::from(i) / 300.0 - 1.0)).exp()).collect();
        x.extend([0.0, -1.5, 1e-310, 800.0, f64::INFINITY, f64::NAN]);
        let y = f64::from(power) / 2.0 + f64::from(offset) * 0.123;
        let cases: [(&str, &dyn Fn(f64) -> f64); 3] =
            [("exp(-x)", &|x| (-x).exp()), ("log(x)", &f64::ln), ("x^y", &|x| x.powf(y))];
        for (text, exact) in cases {
            let (graph, root) = build(text).unwrap();
            let operands = [Operand::Array(&x), Operand::Scalar(y)];
            let values = Tape::compile(&graph, &[root]).arrays(x.len(), &|leaf| operands[leaf as usize]);
            for (&x, &value) in x.iter().zip(&values[0]) {
                let exact = exact(x);
                let allowed = if text == "x^y" { 4e-14 } else { 7e-16 };
                let same = value == exact || (value.is_nan() && exact.is_nan());
                prop_assert!(same || (value / exact - 1.0).abs() < allowed, "{text} at {x}: {value} {exact}");
            }
        }
    }

    /// With numbers for its variables, a formula is folded one operator at a time, and no tape takes part.
    #[test]
    fn fused_operations_round_as_single_ones_do(text in arithmetic(), x in 0.1..3.0f64, y in 0.1..3.0f64) {
        let (mut graph, root) = build(&text).unwrap();
        let folded = graph.substitute(&[root], |graph, leaf| graph.constant([x, y][leaf as usize]))[0];
        let expected = graph.value(folded).unwrap();
        let xs = [x; 300];
        let first = graph.leaf(0);
        let operands = [Operand::Array(&xs), Operand::Scalar(y)];
        let found = Tape::compile(&graph, &[root, first, root]).arrays(300, &|leaf| operands[leaf as usize]);
        prop_assume!(expected.is_finite());
        prop_assert_eq!(found, [[expected; 300], xs, [expected; 300]]);
    }

    #[test]
    fn any_text_parses_or_is_refused_with_a_place(text in "[-+*/^()\\[\\],.=<>#e1x β\u{2212}\n]{0,24}") {
        if let Err(error) = build(&text) {
            prop_assert!(text.get(error.place.span.start..error.place.span.end).is_some());
            prop_assert!(error.to_string().contains("test"));
        }
    }
}
