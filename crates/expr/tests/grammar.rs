//! Random trees, printed with as few brackets as the documented precedence allows, and read back.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seqspace_expr::{Binary, Formula, Graph, Kind, Syntax, Tape, Unary};

/// A spelling, what it means, how tightly it binds, and its value.
type Operator = (&'static str, Binary, u8, fn(f64, f64) -> f64);

const COMPARISON: u8 = 4;
const MINUS: u8 = 7;
const POWER: u8 = 8;
const OPERATORS: &[Operator] = &[
    ("or", Binary::Or, 1, |a, b| f64::from(a != 0.0 || b != 0.0)),
    ("and", Binary::And, 2, |a, b| f64::from(a != 0.0 && b != 0.0)),
    ("<", Binary::Less, COMPARISON, |a, b| f64::from(a < b)),
    (">=", Binary::GreaterOrEqual, COMPARISON, |a, b| f64::from(a >= b)),
    ("+", Binary::Add, 5, |a, b| a + b),
    ("-", Binary::Sub, 5, |a, b| a - b),
    ("\u{2212}", Binary::Sub, 5, |a, b| a - b),
    ("*", Binary::Mul, 6, |a, b| a * b),
    ("/", Binary::Div, 6, |a, b| a / b),
    ("^", Binary::Pow, POWER, f64::powf),
    ("**", Binary::Pow, POWER, f64::powf),
];

#[derive(Clone, Debug)]
enum Tree {
    Leaf(&'static str),
    Minus(Box<Tree>),
    Infix(Operator, Box<Tree>, Box<Tree>),
}

impl Tree {
    /// Bracketed only if it binds less tightly than `least`.
    fn print(&self, least: u8) -> String {
        let (text, level) = match self {
            Self::Leaf(text) => return (*text).to_owned(),
            Self::Minus(inner) => (format!("-{}", inner.print(MINUS)), MINUS),
            &Self::Infix((sign, _, level, _), ref left, ref right) => {
                let (on_left, on_right) = match level {
                    POWER => (POWER + 1, MINUS),
                    COMPARISON => (level + 1, level + 1),
                    _ => (level, level + 1),
                };
                (format!("{} {sign} {}", left.print(on_left), right.print(on_right)), level)
            }
        };
        if level < least { format!("({text})") } else { text }
    }

    fn is(&self, syntax: &Syntax) -> bool {
        match (self, &syntax.kind) {
            (Self::Leaf(text), Kind::Number(value)) => text.parse() == Ok(*value),
            (Self::Leaf(text), Kind::Name { name, shift: 0 }) => text == name,
            (Self::Minus(inner), Kind::Unary(Unary::Neg, read)) => inner.is(read),
            (Self::Infix(operator, a, b), Kind::Binary(op, left, right)) => {
                operator.1 == *op && a.is(left) && b.is(right)
            }
            _ => false,
        }
    }

    /// The value and, by dual numbers, the slope in x. `None` at a pole, outside a domain, or at a near tie.
    fn dual(&self, x: f64, y: f64) -> Option<(f64, f64)> {
        let (value, slope) = match self {
            Self::Leaf("x") => (x, 1.0),
            Self::Leaf(text) => (text.parse().unwrap_or(y), 0.0),
            Self::Minus(inner) => inner.dual(x, y).map(|(value, slope)| (-value, -slope))?,
            &Self::Infix((_, op, level, apply), ref left, ref right) => {
                let (a, da) = left.dual(x, y)?;
                let (b, db) = right.dual(x, y)?;
                let slope = match op {
                    Binary::Add => da + db,
                    Binary::Sub => da - db,
                    Binary::Mul => da * b + a * db,
                    Binary::Div => (da - a / b * db) / b,
                    Binary::Pow => a.powf(b) * (db * a.ln() + b * da / a),
                    _ if level == COMPARISON && (a - b).abs() < 1e-9 => return None,
                    _ => 0.0,
                };
                (apply(a, b), slope)
            }
        };
        ((value == 0.0 || (1e-4..1e4).contains(&value.abs())) && slope.abs() < 1e4).then_some((value, slope))
    }
}

fn tree() -> impl Strategy<Value = Tree> {
    let leaf = prop::sample::select(&["x", "x", "y", "0", "1", "2", "0.5"][..]).prop_map(Tree::Leaf);
    leaf.prop_recursive(4, 16, 2, |inner| {
        let infix = (prop::sample::select(OPERATORS), inner.clone(), inner.clone());
        prop_oneof![
            1 => inner.prop_map(|inner| Tree::Minus(inner.into())),
            4 => infix.prop_map(|(operator, a, b)| Tree::Infix(operator, a.into(), b.into())),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, cases: 3000, max_global_rejects: 10_000, ..Default::default() })]

    #[test]
    fn a_printed_tree_reads_back(tree in tree()) {
        let text = tree.print(0);
        prop_assert!(tree.is(&Formula::new(&text, "test").expression().unwrap()), "{}", text);
    }

    #[test]
    fn values_and_slopes_match_dual_numbers(tree in tree(), x in 0.2..3.0, y in -3.0..3.0) {
        let (value, slope) = tree.dual(x, y).ok_or(TestCaseError::reject("not smooth here"))?;
        let text = tree.print(0);
        let mut graph = Graph::default();
        let names = [("x", graph.leaf(0)), ("y", graph.leaf(1))];
        let root = graph.template(&text, &names).unwrap();
        let roots = [root, graph.derivative(root, 0)];
        let found = Tape::compile(&graph, &roots).scalar(|leaf| [x, y][leaf as usize]);
        for (found, expected) in found.into_iter().zip([value, slope]) {
            prop_assert!((found - expected).abs() < 1e-9 * (1.0 + expected.abs()), "{text}: {found} {expected}");
        }
    }
}
