//! What the second-order algorithms need to know about a period, and the sweep of news that they share.

use seqspace_linalg::dot;

use crate::period::Period;

/// A period with first and second derivatives along any direction.
///
/// In what is pushed or pulled, an empty vector stands for zero. It has its whole length afterwards.
pub trait SecondOrder: Period {
    /// A derivative of all that the period computes: today's values, the outcomes and `K`.
    type Tangent: Clone + Send + Sync;
    /// A distribution or a function, in the form in which a derivative of `K` acts on it. If `K` is a product,
    /// that is what reaches each of its factors.
    type Operand: Default + Send + Sync;
    /// Working memory for [`Self::second_tangent`].
    type Scratch: Default;

    /// The number of inputs.
    fn inputs(&self) -> usize;

    /// The length of the values `v`.
    fn values(&self) -> usize;

    /// A tangent that is zero.
    fn zero_tangent(&self) -> Self::Tangent;

    /// Sets `tangent` to the first derivative along a change of the inputs and one of tomorrow's values. `None`
    /// stands for zero.
    fn tangent(&self, inputs: Option<&[f64]>, values: Option<&[f64]>, tangent: &mut Self::Tangent);

    /// Sets `second` to the second derivative along a pair of tangents, given that of tomorrow's `values`.
    fn second_tangent(
        &self,
        pair: [&Self::Tangent; 2],
        values: &[f64],
        second: &mut Self::Tangent,
        scratch: &mut Self::Scratch,
    );

    /// Copies a tangent's `dv` to `values`.
    fn read_values(&self, tangent: &Self::Tangent, values: &mut [f64]);

    /// A tangent's `dy`; `None` if it is zero.
    fn moved_outcome<'a>(&self, tangent: &'a Self::Tangent, output: usize) -> Option<&'a [f64]>;

    /// A copy of a tangent that need hold only `dy` and `dK`, since one is stored for every date.
    fn forward_part(&self, tangent: &Self::Tangent) -> Self::Tangent {
        tangent.clone()
    }

    /// The stationary distribution, for `dKᵀ` to act on.
    fn distribution_operand(&self) -> &Self::Operand;

    /// A function of tomorrow's state, for `dK` to act on.
    fn function_operand(&self, function: &[f64]) -> Self::Operand;

    /// Replaces `mass` by `Kᵀ mass + Σ dKᵀ operand`, summed over `terms`. `record` is set to `mass` as an operand
    /// of later terms, which then include the products of two derivatives of the factors of `K`.
    fn push_moved(
        &self,
        terms: &[(&Self::Tangent, &Self::Operand)],
        mass: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
        record: Option<&mut Self::Operand>,
    );

    /// Replaces `moved` by `K moved + dK function`.
    fn pull_moved(&self, tangent: &Self::Tangent, function: &Self::Operand, moved: &mut Vec<f64>);
}

/// A unit change of one input.
pub(crate) fn unit(period: &impl SecondOrder, input: usize) -> Vec<f64> {
    (0..period.inputs()).map(|other| f64::from(other == input)).collect()
}

/// Shows `visit` the tangent of news `k = 0, 1, ..., horizon - 1` about one input, and the `dv'` that enters it.
///
/// News enters as `z_0 = (0, dx)`, and afterwards as `z_k = (dv_{k-1}, 0)`.
pub(crate) fn sweep_news<P: SecondOrder>(
    period: &P,
    input: usize,
    horizon: usize,
    mut visit: impl FnMut(&P::Tangent, &[f64]),
) {
    let direction = unit(period, input);
    let mut tangent = period.zero_tangent();
    let mut values = vec![0.0; period.values()];
    for ahead in 0..horizon {
        if ahead == 0 {
            period.tangent(Some(&direction), None, &mut tangent);
        } else {
            period.tangent(None, Some(&values), &mut tangent);
        }
        visit(&tangent, &values);
        period.read_values(&tangent, &mut values);
    }
}

/// `D·dy` for each output.
pub(crate) fn direct_effects<P: SecondOrder>(period: &P, tangent: &P::Tangent) -> Vec<f64> {
    let mean = |moved| dot(period.distribution(), moved);
    (0..period.outputs()).map(|output| period.moved_outcome(tangent, output).map_or(0.0, mean)).collect()
}
