//! A period linearised once: the tangent and the adjoint of each kind of step, on stored coefficients.
//!
//! Both sweeps add to what a field already holds. A second-order sweep is therefore a first-order one, run
//! on a field to which `second` has added the quadratic terms.

mod field;
mod needed;
mod second;
mod terms;

pub(crate) use field::Field;
pub(crate) use needed::Needed;
pub(crate) use second::{Contracted, Gathered, Quadratic};
pub(crate) use terms::Rules;

use seqspace_expr::CHUNK;
use seqspace_linalg::{count_moved, vectorised};

use crate::arrays::Slot;
use crate::error::Error;
use crate::program::{Action, Causes, Factor, Frame, Item, Kernel, Program, Step};
use crate::transition::Way;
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

    /// How the scalars that enter larger arrays change along a direction of the inputs. The rest follows from that.
    pub fn scalar_effects(&self, direction: &[f64]) -> Vec<f64> {
        let is_scalar = |slot: &Slot| self.program.len(*slot) == 1;
        let steps = self.program.steps.iter().filter(|step| !step.outputs().iter().all(is_scalar));
        let read = steps.flat_map(Step::reads).filter_map(|item| match item {
            Item::Array(slot) => Some(slot).filter(is_scalar),
            Item::Index(_) => None,
        });
        let (slots, mut field) = (Vec::from_iter(read), self.field());
        self.seed(&mut field, direction);
        self.tangent(&mut field, &self.needed_with_sources(slots.iter().copied()));
        slots.iter().map(|slot| field.get(*slot).map_or(0.0, |moved| moved[0])).collect()
    }

    pub fn moves(&self, slot: Slot) -> bool {
        self.program.depends(slot, self.active)
    }

    /// Carries tangents of the inputs and of tomorrow's values forward, to the `needed` points.
    pub fn tangent(&self, field: &mut Field, needed: &Needed) {
        for (at, (step, kept)) in self.program.steps.iter().zip(&needed.steps).enumerate() {
            if !step.outputs().iter().any(|slot| needed.slots[*slot]) {
                continue;
            }
            if let Some(kernel) = step.kernel() {
                if kept.sources.iter().any(|slot| field.get(*slot).is_some()) {
                    for (out, stencil) in &kept.stencils {
                        field.write(*out, kernel.len, |out, adds, field| {
                            stencil.apply(&field.all(kept.sources.iter().copied()), out, adds);
                        });
                    }
                }
                vectorised(
                    #[inline(always)]
                    || self.kernel_tangent(kernel, &self.coefficients[at], &kept.others, field),
                );
                self.offset(&self.factors[at], kernel, field, false);
            } else if let Action::Mix { mix, values, out } = step.action {
                let (arrays, len) = (&self.frame.arrays, self.program.len(out));
                if field.get(values).is_some() {
                    field.write(out, len, |out, adds, field| match field.get(values) {
                        Some(moved) if adds => mix.pull(&arrays[mix.matrix], moved, out),
                        Some(moved) => mix.set(Way::Pull, &arrays[mix.matrix], moved, out),
                        None => {}
                    });
                }
                if field.get(mix.matrix).is_some() {
                    field.update(out, len, |out, field| {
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

    /// Adds the `chosen` terms.
    #[inline(always)]
    fn kernel_tangent(&self, kernel: &Kernel, terms: &Terms, chosen: &[usize], field: &mut Field) {
        let tap = |term: &Term<1>| &kernel.taps[term.taps[0]];
        let moving =
            chosen.iter().map(|at| &terms[*at]).filter(|(term, _)| field.get(tap(term).slot).is_some());
        let moving: Vec<_> = moving.collect();
        if moving.is_empty() {
            return;
        }
        count_moved(4 * moving.len() * kernel.len);
        let mut chunk = [0.0; CHUNK];
        for start in (0..kernel.len).step_by(CHUNK) {
            let (chunk, mut loaded) = (&mut chunk[..CHUNK.min(kernel.len - start)], None);
            for (term, coefficients) in &moving {
                if let Some(moved) =
                    field.get(tap(term).slot).filter(|_| loaded.replace(term.taps) != Some(term.taps))
                {
                    tap(term).read(moved, self.frame).load(start, chunk);
                }
                let sums = field.entry(kernel.outputs[term.output], kernel.len)[start..].iter_mut();
                let products = coefficients[start..].iter().zip(&*chunk);
                sums.zip(products).for_each(|(sum, (c, moved))| *sum = c.mul_add(*moved, *sum));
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
            count_moved(2 * (terms.len() + 1) * kernel.len);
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
