//! A period linearised once: the tangent and the adjoint of each kind of step, on stored coefficients.
//!
//! Both sweeps add to what the tangents already hold. A second-order sweep is therefore a first-order one, run
//! on tangents to which `second` has added the quadratic terms.

mod needed;
mod second;
mod tangents;
mod terms;

pub(crate) use needed::Needed;
pub(crate) use second::{Contracted, Gathered, Quadratic};
pub(crate) use tangents::Tangents;
pub(crate) use terms::Derivatives;

use seqspace_expr::CHUNK;
use seqspace_linalg::{count_moved, vectorised};

use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::{Dependencies, Frame, Item, Way};
use crate::program::{Action, Factor, Kernel, Mix, Program, ProgramStep, has_fma, multiply_add};
use terms::{Coefficients, Term};

type Terms = [(Term<1>, Vec<f64>)];

/// A program's first derivatives at one frame.
pub(crate) struct Linear<'a> {
    pub program: &'a Program,
    pub frame: &'a Frame,
    active: Dependencies,
    coefficients: Coefficients<1>,
    /// One for each implicit step that moves.
    factors: Vec<Option<Factor>>,
    /// The implicit arrays that the adjoint treats as constants.
    pub given: Vec<Slot>,
}

impl<'a> Linear<'a> {
    pub fn new(program: &'a Program, derivatives: &Derivatives<1>, frame: &'a Frame) -> Result<Self, Error> {
        let mut coefficients = derivatives.evaluate(program, frame);
        let mut factors = Vec::new();
        for (step, terms) in program.steps.iter().zip(&mut coefficients) {
            factors.push(match &step.action {
                Action::Implicit(implicit) if step.dependencies.meets(derivatives.active) => {
                    // The derivatives in the unknown are in the factor.
                    terms.retain(|(term, _)| implicit.kernel.taps[term.taps[0]].slot != implicit.unknown());
                    Some(implicit.linearise(frame)?.1)
                }
                _ => None,
            });
        }
        Ok(Linear { program, frame, active: derivatives.active, coefficients, factors, given: Vec::new() })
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

    /// Tangents or cotangents that are all zero.
    pub fn zeros(&self) -> Tangents {
        Tangents::new(self.frame.arrays.len())
    }

    /// Adds a change of the inputs to their tangents.
    pub fn seed(&self, tangents: &mut Tangents, direction: &[f64]) {
        for (input, slot) in self.program.inputs().filter(|(input, _)| direction[*input] != 0.0) {
            tangents.entry(slot, 1)[0] += direction[input];
        }
    }

    /// The cotangents of some inputs. One that the program does not read has zero.
    pub fn input_gradient(&self, cotangents: &Tangents, inputs: &[usize]) -> Vec<f64> {
        let entry = |input: &usize| {
            let (_, slot) = self.program.inputs().find(|(other, _)| other == input)?;
            Some(cotangents.get(slot)?[0])
        };
        inputs.iter().map(|input| entry(input).unwrap_or(0.0)).collect()
    }

    /// How the scalars that enter larger arrays change along a direction of the inputs. The changes of `results` follow
    /// from that. `None` if one of those is itself a scalar, which an input can reach without entering any array.
    pub fn scalar_effects(&self, direction: &[f64], results: &[Slot]) -> Option<Vec<f64>> {
        let is_scalar = |slot: &Slot| self.program.len(*slot) == 1;
        if results.iter().any(is_scalar) {
            return None;
        }
        let steps = self.program.steps.iter().filter(|step| !step.outputs().iter().all(is_scalar));
        let read = steps.flat_map(ProgramStep::reads).filter_map(|item| match item {
            Item::Array(slot) => Some(slot).filter(is_scalar),
            Item::Index(_) => None,
        });
        let slots = Vec::from_iter(read);
        let mut tangents = self.zeros();
        self.seed(&mut tangents, direction);
        self.tangent(&mut tangents, &self.needed_with_sources(slots.iter().copied()));
        Some(slots.iter().map(|slot| tangents.get(*slot).map_or(0.0, |moved| moved[0])).collect())
    }

    /// Whether an array depends on anything that the period is linearised in.
    pub fn moves(&self, slot: Slot) -> bool {
        self.program.depends(slot, self.active)
    }

    /// Carries tangents of the inputs and of tomorrow's values forward, to the `needed` points.
    pub fn tangent(&self, tangents: &mut Tangents, needed: &Needed) {
        for (at, (step, terms)) in self.program.steps.iter().zip(&needed.steps).enumerate() {
            if !step.outputs().iter().any(|slot| needed.slots[*slot]) {
                continue;
            }
            if let Some(kernel) = step.kernel() {
                terms.apply_stencils(kernel.len, tangents);
                let coefficients = &self.coefficients[at];
                if has_fma() {
                    vectorised(
                        #[inline(always)]
                        || self.kernel_tangent::<true>(kernel, coefficients, &terms.others, tangents),
                    );
                } else {
                    self.kernel_tangent::<false>(kernel, coefficients, &terms.others, tangents);
                }
                self.offset(&self.factors[at], kernel, tangents, false);
            } else if let Action::Mix { mix, values, out } = step.action {
                self.mix_tangent(mix, values, out, tangents);
            }
        }
    }

    /// Carries cotangents back to the inputs and to tomorrow's values. Afterwards an implicit array's entry
    /// holds the multiplier on its residual.
    pub fn adjoint(&self, cotangents: &mut Tangents) {
        for ((step, terms), factor) in
            self.program.steps.iter().zip(&self.coefficients).zip(&self.factors).rev()
        {
            if let Some(&slot) = step.outputs().iter().find(|slot| self.given.contains(slot)) {
                cotangents.zero(slot);
            } else if let Some(kernel) = step.kernel() {
                self.offset(factor, kernel, cotangents, true);
                vectorised(
                    #[inline(always)]
                    || self.kernel_adjoint(kernel, terms, cotangents),
                );
            } else if let Action::Mix { mix, values, out } = step.action {
                self.mix_adjoint(mix, values, out, cotangents);
            }
        }
    }

    /// `du = P dw + dP w`.
    fn mix_tangent(&self, mix: Mix, values: Slot, out: Slot, tangents: &mut Tangents) {
        let arrays = &self.frame.arrays;
        let len = self.program.len(out);
        if tangents.get(values).is_some() {
            tangents.write(out, len, |out, adds, tangents| match tangents.get(values) {
                Some(moved) if adds => mix.pull(&arrays[mix.matrix], moved, out),
                Some(moved) => mix.set(Way::Pull, &arrays[mix.matrix], moved, out),
                None => {}
            });
        }
        if tangents.get(mix.matrix).is_some() {
            tangents.update(out, len, |out, tangents| {
                if let Some(moved) = tangents.get(mix.matrix) {
                    mix.pull(moved, &arrays[values], out);
                }
            });
        }
    }

    /// The transpose of [`Self::mix_tangent`].
    fn mix_adjoint(&self, mix: Mix, values: Slot, out: Slot, cotangents: &mut Tangents) {
        if cotangents.get(out).is_none() {
            return;
        }
        let arrays = &self.frame.arrays;
        for slot in [values, mix.matrix].into_iter().filter(|slot| self.moves(*slot)) {
            cotangents.update(slot, arrays[slot].len(), |sum, cotangents| match cotangents.get(out) {
                Some(weights) if slot == values => mix.push(&arrays[mix.matrix], weights, sum),
                Some(weights) => mix.add_gradient(weights, &arrays[values], sum),
                None => {}
            });
        }
    }

    /// The implicit function theorem: `du = -r_u⁻¹ dr`, or its transpose.
    fn offset(&self, factor: &Option<Factor>, kernel: &Kernel, tangents: &mut Tangents, transposed: bool) {
        if let Some(factor) = factor
            && tangents.get(kernel.outputs[0]).is_some()
        {
            factor.offset(tangents.entry(kernel.outputs[0], kernel.len), transposed);
        }
    }

    /// Adds the `chosen` terms.
    #[inline(always)]
    fn kernel_tangent<const FMA: bool>(
        &self,
        kernel: &Kernel,
        terms: &Terms,
        chosen: &[usize],
        tangents: &mut Tangents,
    ) {
        let tap = |term: &Term<1>| &kernel.taps[term.taps[0]];
        let moving =
            chosen.iter().map(|at| &terms[*at]).filter(|(term, _)| tangents.get(tap(term).slot).is_some());
        let moving: Vec<_> = moving.collect();
        if moving.is_empty() {
            return;
        }
        count_moved(4 * moving.len() * kernel.len);
        let mut chunk = [0.0; CHUNK];
        for start in (0..kernel.len).step_by(CHUNK) {
            let chunk = &mut chunk[..CHUNK.min(kernel.len - start)];
            let mut loaded = None;
            for (term, coefficients) in &moving {
                // Terms come sorted by tap, so each tap is loaded once.
                if loaded != Some(term.taps)
                    && let Some(moved) = tangents.get(tap(term).slot)
                {
                    tap(term).read(moved, self.frame).load(start, chunk);
                    loaded = Some(term.taps);
                }
                let sums = tangents.entry(kernel.outputs[term.output], kernel.len)[start..].iter_mut();
                let products = coefficients[start..].iter().zip(&*chunk);
                for (sum, (c, moved)) in sums.zip(products) {
                    *sum = multiply_add::<FMA>(*c, *moved, *sum);
                }
            }
        }
    }

    /// The transpose of [`Self::kernel_tangent`], for all the terms.
    #[inline(always)]
    fn kernel_adjoint(&self, kernel: &Kernel, terms: &Terms, cotangents: &mut Tangents) {
        let mut chunk = [0.0; CHUNK];
        for terms in terms.chunk_by(|(a, _), (b, _)| a.taps == b.taps) {
            if terms.iter().all(|(term, _)| cotangents.get(kernel.outputs[term.output]).is_none()) {
                continue;
            }
            count_moved(2 * (terms.len() + 1) * kernel.len);
            let tap = &kernel.taps[terms[0].0.taps[0]];
            cotangents.update(
                tap.slot,
                self.program.len(tap.slot),
                #[inline(always)]
                |target, cotangents| {
                    for start in (0..kernel.len).step_by(CHUNK) {
                        let chunk = &mut chunk[..CHUNK.min(kernel.len - start)];
                        chunk.fill(0.0);
                        for (term, coefficients) in terms {
                            let Some(weights) = cotangents.get(kernel.outputs[term.output]) else { continue };
                            let products = coefficients[start..].iter().zip(&weights[start..]);
                            for (sum, (c, weight)) in chunk.iter_mut().zip(products) {
                                *sum += c * weight;
                            }
                        }
                        tap.add_back(target, self.frame, start, chunk);
                    }
                },
            );
        }
    }
}
