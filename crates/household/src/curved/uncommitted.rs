//! The Jacobians of the gradient `g_t` of a planner who keeps no promise.
//!
//! Then `g_t = D_t·b`, where `b` is what a unit of the input is worth in each state. So `g` is one more output of the
//! fake-news algorithm. With `P` the mass that the input moves, news `k` acts on it directly by
//! `(l'' z_k)_x + P·C_k`, where `C_k` is the change of `B λ'`.

use ndarray::Array2;
use seqspace_fakenews::{Lagrangian, News, Period, Timing, jacobians};
use seqspace_linalg::{axpy, dot};

use super::Expanded;
use super::adjoint::Adjoint;
use super::adjoint_jacobians::Cause;
use super::discounted::Discounted;

/// What today's unit change of one chosen input does, as its planner sees it.
struct Deviation {
    /// `b`.
    worth: Vec<f64>,
    /// `P`.
    mass: Vec<f64>,
    /// `D·dy` for each of the period's outputs.
    direct: Vec<f64>,
}

/// The period, with the planner's gradient for its outputs.
struct Gradient<'a> {
    period: &'a Expanded<'a>,
    lagrangian: Discounted<'a>,
    deviations: Vec<Deviation>,
    horizon: usize,
}

impl Expanded<'_> {
    /// The Jacobian of each entry of the gradient with respect to each of `causes`. The chosen inputs are the
    /// period's first.
    pub(super) fn uncommitted_jacobians(
        &self,
        adjoint: &Adjoint,
        causes: &[Cause],
        horizon: usize,
    ) -> Vec<Vec<Array2<f64>>> {
        let (first, discount) = (&self.first, adjoint.multipliers.discount);
        let lagrangian = Discounted::new(self, &adjoint.multipliers);
        let mut seen = self.needed[0].clone();
        first.linear.given.iter().for_each(|slot| seen.slots[*slot] = false);
        let deviation = |input: usize| {
            let (mut tangent, mut product) = (first.linear.field(), lagrangian.product());
            first.linear.seed(&mut tangent, &first.unit(input));
            first.linear.tangent(&mut tangent, &seen);
            lagrangian.seed(&tangent, &mut product);
            Deviation { worth: product.news.worth, mass: product.news.mass, direct: self.direct(&tangent) }
        };
        let deviations = (0..adjoint.inputs.len()).map(deviation).collect();
        let gradient = Gradient { period: self, lagrangian, deviations, horizon };
        let by_input = jacobians(&gradient, &Vec::from_iter(0..first.inputs.len()), horizon);

        let position =
            |list: &[usize], item: usize| list.iter().position(|other| *other == item).unwrap_or(0);
        let row = |(deviation, by_input): (&Deviation, &Vec<Array2<f64>>)| {
            // `direct` at the date itself, and then `Bᵏ function·(Kᵀ)ᵏ P`, `delay` periods late.
            let ahead = |direct: f64, function: &[f64], delay: usize| {
                let (mut mass, mut scratch, mut effects) =
                    (deviation.mass.clone(), Vec::new(), vec![0.0; horizon + 1]);
                for (k, effect) in effects.iter_mut().enumerate().skip(delay) {
                    *effect = discount.powi(k as i32) * dot(function, &mass);
                    first.operator.push(&mut mass, &mut scratch);
                }
                effects[0] += direct;
                Array2::from_shape_fn((horizon, horizon), |(t, s)| {
                    s.checked_sub(t).map_or(0.0, |k| effects[k])
                })
            };
            let jacobian = |cause: &Cause| match *cause {
                Cause::Input(input) => by_input[position(first.inputs, input)].clone(),
                Cause::Weight(output) => {
                    let output = position(first.outputs, output);
                    let (outcome, timing) = first.outcome(output);
                    ahead(deviation.direct[output], outcome, usize::from(timing == Timing::Start))
                }
                Cause::Discount => ahead(0.0, adjoint.social_value(), 0),
                Cause::Keep => Array2::zeros((horizon, horizon)),
            };
            causes.iter().map(jacobian).collect()
        };
        gradient.deviations.iter().zip(&by_input).map(row).collect()
    }
}

impl Period for Gradient<'_> {
    fn distribution(&self) -> &[f64] {
        self.period.distribution()
    }

    fn outputs(&self) -> usize {
        self.deviations.len()
    }

    fn outcome(&self, output: usize) -> (&[f64], Timing) {
        (&self.deviations[output].worth, Timing::Start)
    }

    fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.period.pull(function, scratch);
    }

    fn news(&self, input: usize) -> Box<dyn News + '_> {
        let (mut anticipated, mut scratch, mut effects) =
            (vec![0.0; self.distribution().len()], Vec::new(), Vec::new());
        self.lagrangian.sweep(input, self.horizon, &mut |news| {
            let pairs = self.deviations.iter().zip(&news.curved_inputs);
            let direct =
                pairs.map(|(deviation, curved)| curved + dot(&deviation.mass, &anticipated)).collect();
            effects.push((direct, news.mass.clone()));
            self.pull(&mut anticipated, &mut scratch);
            axpy(&mut anticipated, 1.0, &news.worth);
            anticipated.iter_mut().for_each(|worth| *worth *= self.lagrangian.discount());
        });
        Box::new(Recorded(effects.into_iter()))
    }
}

/// The direct effects and the moved mass of each piece of news.
struct Recorded(std::vec::IntoIter<(Vec<f64>, Vec<f64>)>);

impl News for Recorded {
    fn advance(&mut self, direct: &mut [f64], mass: &mut Vec<f64>) {
        if let Some((effects, moved)) = self.0.next() {
            direct.copy_from_slice(&effects);
            *mass = moved;
        }
    }
}
