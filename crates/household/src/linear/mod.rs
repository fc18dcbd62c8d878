//! A period linearised once: the tangent and the adjoint of each kind of step, on stored coefficients.
//!
//! Both sweeps add to what a field already holds. A second-order sweep is therefore a first-order one, run
//! on a field to which `second` has added the quadratic terms.

mod field;
mod second;
mod terms;

pub(crate) use field::Field;
pub(crate) use second::{Contracted, Gathered, Quadratic};
pub(crate) use terms::Rules;

use seqspace_expr::CHUNK;
use seqspace_linalg::vectorised;

use crate::arrays::Slot;
use crate::error::Error;
use crate::program::{Action, Causes, Factor, Frame, Kernel, Program};
use terms::{Coefficients, Term};

type Terms = [(Term<1>, Vec<f64>)];

pub(crate) struct Linear<'a> {
    pub program: &'a Program,
    pub frame: &'a Frame,
    active: Causes,
    coefficients: Coefficients<1>,
    /// One for each implicit step that moves.
    factors: Vec<Option<Factor>>,
    /// The implicit arrays that the adjoint treats as constants.
    pub given: Vec<Slot>,
}

impl<'a> Linear<'a> {
    pub fn new(program: &'a Program, rules: &Rules<1>, frame: &'a Frame) -> Result<Self, Error> {
        let mut coefficients = rules.evaluate(program, frame);
        let mut factors = Vec::new();
        for (step, terms) in program.steps.iter().zip(&mut coefficients) {
            factors.push(match &step.action {
                Action::Implicit(implicit) if step.causes.meets(rules.active) => {
                    terms.retain(|(term, _)| implicit.kernel.taps[term.taps[0]].slot != implicit.unknown());
                    Some(implicit.linearise(frame)?.1)
                }
                _ => None,
            });
        }
        Ok(Linear { program, frame, active: rules.active, coefficients, factors, given: Vec::new() })
    }

    /// Makes the adjoint take as given what is solved for over many states at once: today's value function.
    pub fn take_values_as_given(&mut self) {
        let coupled = self
            .program
            .steps
            .iter()
            .zip(&self.factors)
            .filter(|(_, factor)| matches!(factor, Some(Factor::Band(_))));
        self.given = coupled.flat_map(|(step, _)| step.outputs()).copied().collect();
    }

    /// A field of zeros.
    pub fn field(&self) -> Field {
        Field::new(self.frame.arrays.len())
    }

    /// Adds a change of the inputs to a field.
    pub fn seed(&self, field: &mut Field, direction: &[f64]) {
        for (input, slot) in self.program.inputs().filter(|(input, _)| direction[*input] != 0.0) {
            field.entry(slot, 1)[0] += direction[input];
        }
    }

    /// A field's entries for some inputs.
    pub fn harvest(&self, field: &Field, inputs: &[usize]) -> Vec<f64> {
        let slot =
            |input: usize| self.program.inputs().find(|(other, _)| *other == input).map(|(_, slot)| slot);
        inputs
            .iter()
            .map(|input| slot(*input).and_then(|slot| field.get(slot)).map_or(0.0, |entry| entry[0]))
            .collect()
    }

    pub fn moves(&self, slot: Slot) -> bool {
        self.program.depends(slot, self.active)
    }

    /// Marks `slots`, and the arrays that their tangents are computed from.
    pub fn needed(&self, slots: impl IntoIterator<Item = Slot>) -> Vec<bool> {
        let mut needed = vec![false; self.frame.arrays.len()];
        slots.into_iter().for_each(|slot| needed[slot] = true);
        for (step, terms) in self.program.steps.iter().zip(&self.coefficients).rev() {
            if step.outputs().iter().any(|slot| needed[*slot]) {
                for (kernel, (term, _)) in
                    step.kernel().into_iter().flat_map(|kernel| terms.iter().map(move |term| (kernel, term)))
                {
                    needed[kernel.taps[term.taps[0]].slot] |= needed[kernel.outputs[term.output]];
                }
                if let Action::Mix { mix, values, .. } = &step.action {
                    (needed[mix.matrix], needed[*values]) = (true, true);
                }
            }
        }
        needed
    }

    /// Carries tangents of the inputs and of tomorrow's values forward, to the `needed` arrays.
    pub fn tangent(&self, field: &mut Field, needed: &[bool]) {
        for ((step, terms), factor) in self.program.steps.iter().zip(&self.coefficients).zip(&self.factors) {
            if !step.outputs().iter().any(|slot| needed[*slot]) {
                continue;
            }
            if let Some(kernel) = step.kernel() {
                vectorised(
                    #[inline(always)]
                    || self.kernel_tangent(kernel, terms, field, needed),
                );
                self.offset(factor, kernel, field, false);
            } else if let Action::Mix { mix, values, out } = step.action {
                let (arrays, len) = (&self.frame.arrays, self.program.len(out));
                if field.get(values).or(field.get(mix.matrix)).is_some() {
                    field.update(out, len, |out, field| {
                        field.get(values).inspect(|moved| mix.pull(&arrays[mix.matrix], moved, out));
                        field.get(mix.matrix).inspect(|moved| mix.pull(moved, &arrays[values], out));
                    });
                }
            }
        }
    }

    /// Carries cotangents back to the inputs and to tomorrow's values. Afterwards an implicit array's entry
    /// holds the multiplier on its residual.
    pub fn adjoint(&self, field: &mut Field) {
        for ((step, terms), factor) in
            self.program.steps.iter().zip(&self.coefficients).zip(&self.factors).rev()
        {
            if let Some(&slot) = step.outputs().iter().find(|slot| self.given.contains(slot)) {
                field.zero(slot);
            } else if let Some(kernel) = step.kernel() {
                self.offset(factor, kernel, field, true);
                vectorised(
                    #[inline(always)]
                    || self.kernel_adjoint(kernel, terms, field),
                );
            } else if let Action::Mix { mix, values, out } = step.action
                && field.get(out).is_some()
            {
                let arrays = &self.frame.arrays;
                for slot in [values, mix.matrix].into_iter().filter(|slot| self.moves(*slot)) {
                    field.update(slot, arrays[slot].len(), |sum, field| match field.get(out) {
                        Some(weights) if slot == values => mix.push(&arrays[mix.matrix], weights, sum),
                        Some(weights) => mix.add_gradient(weights, &arrays[values], sum),
                        None => {}
                    });
                }
            }
        }
    }

    /// The implicit function theorem: `du = -r_u⁻¹ dr`, or its transpose.
    fn offset(&self, factor: &Option<Factor>, kernel: &Kernel, field: &mut Field, transposed: bool) {
        if let (Some(factor), Some(_)) = (factor, field.get(kernel.outputs[0])) {
            factor.offset(field.entry(kernel.outputs[0], kernel.len), transposed);
        }
    }

    #[inline(always)]
    fn kernel_tangent(&self, kernel: &Kernel, terms: &Terms, field: &mut Field, needed: &[bool]) {
        let mut chunk = [0.0; CHUNK];
        for start in (0..kernel.len).step_by(CHUNK) {
            let chunk = &mut chunk[..CHUNK.min(kernel.len - start)];
            let mut loaded = None;
            for (Term { output, taps: [number] }, coefficients) in terms {
                let (tap, out) = (&kernel.taps[*number], kernel.outputs[*output]);
                let Some(moved) = field.get(tap.slot).filter(|_| needed[out]) else { continue };
                if loaded.replace(*number) != Some(*number) {
                    tap.read(moved, self.frame).load(start, chunk);
                }
                let sums = field.entry(out, kernel.len)[start..].iter_mut().zip(&coefficients[start..]);
                sums.zip(&*chunk).for_each(|((sum, c), moved)| *sum = c.mul_add(*moved, *sum));
            }
        }
    }

    #[inline(always)]
    fn kernel_adjoint(&self, kernel: &Kernel, terms: &Terms, field: &mut Field) {
        let mut chunk = [0.0; CHUNK];
        for terms in terms.chunk_by(|(a, _), (b, _)| a.taps == b.taps) {
            if terms.iter().all(|(term, _)| field.get(kernel.outputs[term.output]).is_none()) {
                continue;
            }
            let tap = &kernel.taps[terms[0].0.taps[0]];
            field.update(
                tap.slot,
                self.program.len(tap.slot),
                #[inline(always)]
                |target, field| {
                    for start in (0..kernel.len).step_by(CHUNK) {
                        let chunk = &mut chunk[..CHUNK.min(kernel.len - start)];
                        chunk.fill(0.0);
                        for (term, coefficients) in terms {
                            let Some(weights) = field.get(kernel.outputs[term.output]) else { continue };
                            let products = coefficients[start..].iter().zip(&weights[start..]);
                            chunk.iter_mut().zip(products).for_each(|(sum, (c, weight))| *sum += c * weight);
                        }
                        tap.add_back(target, self.frame, start, chunk);
                    }
                },
            );
        }
    }
}
