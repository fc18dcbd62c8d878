//! Any text is refused with a message, or else parses, lowers, differentiates and evaluates.

#![no_main]

use seqspace_expr::{Diagnostic, Formula, Graph, Id, Operand, Place, Scope, Tape, evaluate, lower};

const POINTS: [f64; 8] = [0.0, 1.0, -1.0, 0.3, 1e-310, 1e300, f64::INFINITY, f64::NAN];

/// Every name is one of three leaves.
struct Anything(Graph);

impl Scope for Anything {
    type Error = Diagnostic;

    fn graph(&mut self) -> &mut Graph {
        &mut self.0
    }

    fn name(&mut self, name: &str, _: i32, _: Place) -> Result<Id, Diagnostic> {
        Ok(self.0.leaf(name.bytes().map(u32::from).sum::<u32>() % 3))
    }
}

fn exercise(formula: &Formula) -> Result<(), Diagnostic> {
    let syntax = formula.equation()?.residual();
    let mut scope = Anything(Graph::default());
    let root = lower(&mut scope, formula, &syntax)?;
    let first = scope.0.derivative(root, 0);
    let second = scope.0.derivative(first, 1);
    let tape = Tape::compile(&scope.0, &[root, first, second]);
    tape.scalar(|leaf| POINTS[leaf as usize]);
    tape.arrays(POINTS.len(), &|leaf| if leaf == 1 { Operand::Scalar(2.0) } else { Operand::Array(&POINTS) });
    evaluate(formula, &syntax, &|_| Some(0.5))?;
    formula.definition().map(drop)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(refusal) = exercise(&Formula::new(text, "a formula")) {
        assert!(!refusal.to_string().is_empty());
    }
});
