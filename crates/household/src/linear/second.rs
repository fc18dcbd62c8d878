//! The second-order rule of each kind of step.
//!
//! A step's second derivative along `a` and `b` is its tangent rule applied to the second derivatives of its
//! operands, plus a term that is bilinear in their first derivatives. This module adds that term.

use seqspace_linalg::{max_abs, vectorised};

use super::terms::{Coefficients, Term};
use super::{Derivatives, Linear, Tangents};
use crate::arrays::Slot;
use crate::frame::Frame;
use crate::program::{Action, Kernel, Program};

/// A program's second derivatives at one frame.
pub(crate) struct Quadratic {
    coefficients: Coefficients<2>,
}

/// A tangent as each tap of one kernel reads it. An empty array stands for zero.
#[derive(Default)]
pub(crate) struct Gathered(Vec<Vec<f64>>);

impl Gathered {
    #[inline(always)]
    fn load<T>(&mut self, kernel: &Kernel, terms: &[(Term<2>, T)], tangent: &Tangents, frame: &Frame) {
        self.0.resize(self.0.len().max(kernel.taps.len()), Vec::new());
        for (number, (tap, values)) in kernel.taps.iter().zip(&mut self.0).enumerate() {
            match tangent.get(tap.slot) {
                Some(moved) if terms.iter().any(|(term, _)| term.taps.contains(&number)) => {
                    values.resize(kernel.len, 0.0);
                    tap.read(moved, frame).load(0, values);
                }
                _ => values.clear(),
            }
        }
    }
}

impl Quadratic {
    pub fn new(linear: &Linear) -> Quadratic {
        Quadratic {
            coefficients: Derivatives::new(linear.program, linear.active)
                .evaluate(linear.program, linear.frame),
        }
    }

    /// Drops the terms of arrays that are not `needed`, and returns the arrays that the rest read.
    pub fn keep(&mut self, program: &Program, needed: &[bool]) -> Vec<Slot> {
        let mut read = Vec::new();
        for (step, terms) in program.steps.iter().zip(&mut self.coefficients) {
            if let Some(kernel) = step.kernel() {
                terms.retain(|(term, _)| needed[kernel.outputs[term.output]]);
                read.extend(terms.iter().flat_map(|(term, _)| term.taps).map(|tap| kernel.taps[tap].slot));
            }
        }
        read
    }

    /// Weighs each array's terms by its cotangent after an [adjoint sweep](Linear::adjoint).
    pub fn contract(&self, linear: &Linear, cotangent: Tangents) -> Contracted {
        let contract = |kernel: &Kernel, terms: &[(Term<2>, Vec<f64>)]| {
            let weigh = |terms: &[(Term<2>, Vec<f64>)]| {
                let mut sums = vec![0.0; kernel.len];
                for (coefficients, weights) in terms
                    .iter()
                    .filter_map(|(term, values)| Some((values, cotangent.get(kernel.outputs[term.output])?)))
                {
                    for ((sum, c), weight) in sums.iter_mut().zip(coefficients).zip(weights) {
                        *sum += c * weight;
                    }
                }
                (max_abs(&sums) != 0.0).then_some((terms[0].0, sums))
            };
            terms.chunk_by(|(a, _), (b, _)| a.taps == b.taps).filter_map(weigh).collect()
        };
        let steps = linear.program.steps.iter().zip(&self.coefficients);
        let coefficients = steps
            .map(|(step, terms)| step.kernel().map_or(Vec::new(), |kernel| contract(kernel, terms)))
            .collect();
        Contracted { coefficients, cotangent }
    }

    /// Adds the bilinear terms to `second`. A [tangent sweep](Linear::tangent) then completes it.
    pub fn add_terms(
        &self,
        linear: &Linear,
        [a, b]: [&Tangents; 2],
        second: &mut Tangents,
        scratch: &mut [Gathered; 2],
    ) {
        let same = std::ptr::eq(a, b);
        for (step, terms) in linear.program.steps.iter().zip(&self.coefficients) {
            if let Action::Mix { mix, values, out } = step.action {
                for (one, other) in [(a, b), (b, a)] {
                    if let (Some(matrix), Some(values)) = (one.get(mix.matrix), other.get(values)) {
                        mix.pull(matrix, values, second.entry(out, values.len()));
                    }
                }
            } else if let Some(kernel) = step.kernel() {
                vectorised(
                    #[inline(always)]
                    || {
                        scratch[0].load(kernel, terms, a, linear.frame);
                        if !same {
                            scratch[1].load(kernel, terms, b, linear.frame);
                        }
                        add_products(kernel, terms, &scratch[0].0, &scratch[usize::from(!same)].0, second);
                    },
                );
            }
        }
    }
}

#[inline(always)]
fn add_products(
    kernel: &Kernel,
    terms: &[(Term<2>, Vec<f64>)],
    a: &[Vec<f64>],
    b: &[Vec<f64>],
    second: &mut Tangents,
) {
    for (Term { output, taps: [k, l] }, coefficients) in terms {
        // Only one of two mixed derivatives is stored.
        let (passes, weight) = if k == l {
            (1, 1.0)
        } else if std::ptr::eq(a, b) {
            (1, 2.0)
        } else {
            (2, 1.0)
        };
        for (a, b) in [(&a[*k], &b[*l]), (&a[*l], &b[*k])].into_iter().take(passes) {
            if !a.is_empty() && !b.is_empty() {
                let sums = second.entry(kernel.outputs[*output], kernel.len).iter_mut().zip(coefficients);
                for ((sum, c), (a, b)) in sums.zip(a.iter().zip(b)) {
                    *sum += weight * c * a * b;
                }
            }
        }
    }
}

/// The bilinear terms of one weighted sum of arrays.
pub(crate) struct Contracted {
    coefficients: Coefficients<2>,
    cotangent: Tangents,
}

impl Contracted {
    /// Adds the terms' gradient along `tangent` to `cotangents`. An adjoint sweep then completes the Hessian-vector product.
    pub fn add_terms(
        &self,
        linear: &Linear,
        tangent: &Tangents,
        cotangents: &mut Tangents,
        gathered: &mut Gathered,
    ) {
        for (step, terms) in linear.program.steps.iter().zip(&self.coefficients) {
            if let Action::Mix { mix, values, out } = step.action
                && let Some(weights) = self.cotangent.get(out)
            {
                if let Some(matrix) = tangent.get(mix.matrix) {
                    mix.push(matrix, weights, cotangents.entry(values, weights.len()));
                }
                if let Some(values) = tangent.get(values).filter(|_| linear.moves(mix.matrix)) {
                    mix.add_gradient(weights, values, cotangents.entry(mix.matrix, mix.size * mix.size));
                }
            } else if let Some(kernel) = step.kernel().filter(|_| !terms.is_empty()) {
                vectorised(
                    #[inline(always)]
                    || {
                        gathered.load(kernel, terms, tangent, linear.frame);
                        add_gradient(linear, kernel, terms, &gathered.0, cotangents);
                    },
                );
            }
        }
    }
}

#[inline(always)]
fn add_gradient(
    linear: &Linear,
    kernel: &Kernel,
    terms: &[(Term<2>, Vec<f64>)],
    moved: &[Vec<f64>],
    cotangents: &mut Tangents,
) {
    let mut sums = Vec::new();
    for (number, tap) in kernel.taps.iter().enumerate() {
        sums.clear();
        for (Term { taps: [k, l], .. }, coefficients) in
            terms.iter().filter(|(term, _)| term.taps.contains(&number))
        {
            let other = &moved[if *k == number { *l } else { *k }];
            if !other.is_empty() {
                sums.resize(kernel.len, 0.0);
                for ((sum, c), other) in sums.iter_mut().zip(coefficients).zip(other) {
                    *sum += c * other;
                }
            }
        }
        if !sums.is_empty() {
            tap.add_back(cotangents.entry(tap.slot, linear.program.len(tap.slot)), linear.frame, 0, &sums);
        }
    }
}
