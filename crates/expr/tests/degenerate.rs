//! The kernels on operands that are empty, single, all zero, or zero at either end.

use seqspace_expr::{Binary, CHUNK, Graph, Operand, Tape, Unary, gather, scatter};

/// On both sides of each length at which a kernel changes its method.
const LENGTHS: [usize; 10] = [0, 1, 4, 5, 7, 8, 9, 17, CHUNK, CHUNK + 1];

/// Vectors that are zero everywhere, nowhere, at the start, at the end, and at both.
fn zero_led(len: usize) -> Vec<Vec<f64>> {
    let last = len.saturating_sub(1);
    let supports = [0..0, 0..len, 1..len, last..len, 0..last, len / 2..len / 2 + 1];
    let within = |support: std::ops::Range<usize>| {
        (0..len).map(|at| if support.contains(&at) { 0.3 + (at % 7) as f64 } else { 0.0 }).collect()
    };
    supports.map(within).to_vec()
}

#[track_caller]
fn assert_alike(found: &[f64], expected: impl Iterator<Item = f64>, what: impl std::fmt::Debug) {
    let expected: Vec<f64> = expected.collect();
    assert_eq!(found.len(), expected.len(), "{what:?}");
    for (&found, expected) in found.iter().zip(expected) {
        let is_close = expected.is_finite() && (found - expected).abs() <= 1e-14 * expected.abs();
        let is_same = found == expected || (found.is_nan() && expected.is_nan());
        assert!(is_close || is_same, "{what:?}: {found} is not {expected}");
    }
}

#[test]
fn functions_of_one_array_agree_with_those_of_one_number() {
    use Unary::*;
    let operators = [
        Neg, Not, Exp, Expm1, Log, Log1p, Sqrt, Abs, Sign, Floor, Sin, Cos, Atan, Tanh, NormalCdf, NormalPdf,
        Frozen,
    ];
    let mut graph = Graph::default();
    let leaf = graph.leaf(0);
    let roots = operators.map(|op| graph.unary(op, leaf));
    let tape = Tape::compile(&graph, &roots);
    for x in LENGTHS.into_iter().flat_map(zero_led) {
        for (op, found) in operators.iter().zip(tape.arrays(x.len(), &|_| Operand::Array(&x))) {
            assert_alike(&found, x.iter().map(|x| op.apply(*x)), op);
        }
    }
}

#[test]
fn functions_of_two_arrays_agree_with_those_of_two_numbers() {
    use Binary::*;
    let operators = [
        Add,
        Sub,
        Mul,
        Div,
        Pow,
        Min,
        Max,
        Less,
        LessOrEqual,
        Greater,
        GreaterOrEqual,
        Equal,
        NotEqual,
        And,
        Or,
    ];
    let mut graph = Graph::default();
    let leaves = [0, 1].map(|leaf| graph.leaf(leaf));
    let roots = operators.map(|op| graph.binary(op, leaves[0], leaves[1]));
    let tape = Tape::compile(&graph, &roots);
    for x in LENGTHS.into_iter().flat_map(zero_led) {
        let arrays = zero_led(x.len());
        let scalars = [0.0, 1.0, 2.0, 3.0, 0.5, 1.5, -0.5, -1.0, -1.5, -2.0, -3.0, 0.7].map(Operand::Scalar);
        for y in arrays.iter().map(|y| Operand::Array(y)).chain(scalars) {
            let results = tape.arrays(x.len(), &|leaf| if leaf == 0 { Operand::Array(&x) } else { y });
            for (op, found) in operators.iter().zip(results) {
                assert_alike(&found, (0..x.len()).map(|at| op.apply(x[at], y.at(at))), op);
            }
        }
    }
}

#[test]
fn fused_operations_agree_with_plain_ones() {
    type Plain = fn(f64, f64) -> f64;
    let formulas: [(&str, Plain); 4] = [
        ("if(x, y, 2)", |x, y| if x == 0.0 { 2.0 } else { y }),
        ("x + y * (2 - x)", |x, y| x + y * (2.0 - x)),
        ("(y - x) / (2 - x)", |x, y| (y - x) / (2.0 - x)),
        ("y / (x * y)", |x, y| y / (x * y)),
    ];
    for (text, plain) in formulas {
        let mut graph = Graph::default();
        let names = [("x", graph.leaf(0)), ("y", graph.leaf(1))];
        let root = graph.template(text, &names).unwrap();
        let tape = Tape::compile(&graph, &[root]);
        for x in LENGTHS.into_iter().flat_map(zero_led) {
            for y in zero_led(x.len()) {
                let found = tape.arrays(x.len(), &|leaf| Operand::Array(if leaf == 0 { &x } else { &y }));
                assert_alike(&found[0], x.iter().zip(&y).map(|(x, y)| plain(*x, *y)), text);
            }
        }
    }
}

#[test]
fn a_tape_may_have_no_output_or_no_variable() {
    let mut graph = Graph::default();
    let zero = graph.sum([]);
    assert!(graph.derivatives(&[], 0).is_empty());
    assert!(Tape::compile(&graph, &[]).scalar(|_| 1.0).is_empty());
    for len in LENGTHS {
        let unread = |_| Operand::Array(&[]);
        assert!(Tape::compile(&graph, &[]).arrays(len, &unread).is_empty());
        assert_eq!(Tape::compile(&graph, &[zero, zero]).arrays(len, &unread), vec![vec![0.0; len]; 2]);
    }
}

#[test]
fn every_operand_loads_any_number_of_points() {
    for values in LENGTHS.into_iter().flat_map(zero_led) {
        let len = values.len();
        let backwards = Vec::from_iter((0..len as u32).rev());
        let operands = [
            Operand::Scalar(0.0),
            Operand::Array(&values),
            Operand::Cycle { values: &values, hold: 1 },
            Operand::Cycle { values: &values[..len.min(1)], hold: 3 },
            Operand::Gather { values: &values, index: &backwards },
        ];
        for operand in operands {
            for start in [0, len / 2, len] {
                let mut out = vec![f64::NAN; len - start];
                operand.load(start, &mut out);
                assert_alike(&out, (start..len).map(|point| operand.at(point)), operand);
            }
        }
    }
}

#[test]
fn every_index_may_be_the_first_or_the_last() {
    gather([&[]], &[], [&mut []]);
    scatter(&mut [], &[], &[]);
    for values in [2, 16, 17, 18].into_iter().flat_map(zero_led) {
        for len in LENGTHS {
            for at in [0, values.len() - 2] {
                let index = vec![at as u32; len];
                let mut low = vec![f64::NAN; len];
                let mut high = low.clone();
                gather([&values, &values[1..]], &index, [&mut low, &mut high]);
                assert_eq!([low, high], [vec![values[at]; len], vec![values[at + 1]; len]]);

                let mut counts = vec![0.0; at + 1];
                scatter(&mut counts, &index, &vec![1.0; len]);
                assert_eq!([counts[at], counts.iter().sum()], [len as f64; 2]);
            }
        }
    }
}
