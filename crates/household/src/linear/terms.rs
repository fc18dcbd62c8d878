//! The partial derivatives of each step's expressions, as formulas and then as numbers.

use seqspace_expr::{Graph, Id, Leaf, Tape};
use seqspace_linalg::max_abs;

use crate::frame::{Dependencies, Frame};
use crate::program::{Kernel, Program};

/// The derivative of one output of a kernel with respect to `ORDER` of its taps, listed in increasing order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term<const ORDER: usize> {
    pub output: usize,
    pub taps: [usize; ORDER],
}

/// For each step, the terms that are not zero when what is `active` moves, and a tape for them.
#[derive(Debug)]
pub(crate) struct Derivatives<const ORDER: usize> {
    pub active: Dependencies,
    steps: Vec<(Vec<Term<ORDER>>, Tape)>,
}

/// For each step, its terms and their values at each point.
pub(crate) type Coefficients<const ORDER: usize> = Vec<Vec<(Term<ORDER>, Vec<f64>)>>;

impl<const ORDER: usize> Derivatives<ORDER> {
    pub fn new(program: &Program, active: Dependencies) -> Self {
        Self::of_first(program.steps.len(), program, active)
    }

    /// For the first `count` steps alone.
    pub fn of_first(count: usize, program: &Program, active: Dependencies) -> Self {
        let derivatives = |kernel: &Kernel| {
            let moving = |tap: &usize| program.depends(kernel.taps[*tap].slot, active);
            let taps: Vec<usize> = (0..kernel.taps.len()).filter(moving).collect();
            let mut graph = kernel.graph.clone();
            let mut found = Vec::new();
            differentiate(&mut graph, &kernel.roots, &taps, [0; ORDER], 0, &mut found);
            let (terms, roots): (Vec<_>, Vec<Id>) = found.into_iter().unzip();
            (terms, Tape::compile(&graph, &roots))
        };
        let no_terms = || (Vec::new(), Tape::default());
        Derivatives {
            active,
            steps: program.steps[..count]
                .iter()
                .map(|step| step.kernel().map_or_else(no_terms, derivatives))
                .collect(),
        }
    }

    /// The terms at each point of `frame`, without those that are zero at all of them.
    pub fn evaluate(&self, program: &Program, frame: &Frame) -> Coefficients<ORDER> {
        let evaluate = |kernel: &Kernel, terms: &[Term<ORDER>], tape: &Tape| {
            let mut values = vec![Vec::new(); terms.len()];
            kernel.evaluate(tape, frame, &mut values);
            let mut kept = Vec::new();
            for (term, mut values) in terms.iter().zip(values) {
                let largest = max_abs(&values);
                if !largest.is_finite() {
                    // A value that is not finite lies in a branch that is not taken, and must not leak from it.
                    let outputs = &frame.arrays[kernel.outputs[term.output]];
                    for (c, _) in values.iter_mut().zip(outputs).filter(|(_, output)| !output.is_finite()) {
                        *c = 0.0;
                    }
                }
                if largest != 0.0 {
                    kept.push((*term, values));
                }
            }
            kept
        };
        let steps = program.steps.iter().zip(&self.steps);
        steps
            .map(|(step, (terms, tape))| step.kernel().map_or(Vec::new(), |k| evaluate(k, terms, tape)))
            .collect()
    }
}

/// Differentiates `roots`, which are derivatives in `chosen[..depth]`, in every increasing sequence of `taps`.
fn differentiate<const ORDER: usize>(
    graph: &mut Graph,
    roots: &[Id],
    taps: &[usize],
    mut chosen: [usize; ORDER],
    depth: usize,
    found: &mut Vec<(Term<ORDER>, Id)>,
) {
    if depth == ORDER {
        let terms = roots.iter().enumerate().filter(|(_, root)| !graph.is_zero(**root));
        found.extend(terms.map(|(output, root)| (Term { output, taps: chosen }, *root)));
        return;
    }
    for (position, &tap) in taps.iter().enumerate() {
        chosen[depth] = tap;
        let derivatives = graph.derivatives(roots, tap as Leaf);
        differentiate(graph, &derivatives, &taps[position..], chosen, depth + 1, found);
    }
}
