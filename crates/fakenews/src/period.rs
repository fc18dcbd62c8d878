//! What the algorithms need to know about a period.

use seqspace_linalg::dot;

/// Which distribution weighs an outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// `Y_t = D_t · y_t`.
    Start,
    /// `Y_t = D_{t+1} · y_t`.
    End,
}

impl Timing {
    /// The periods that pass before mass that is moved today shows in the output.
    pub(crate) fn delay(self) -> usize {
        usize::from(self == Self::Start)
    }
}

/// A stationary period and its derivatives. Inputs and outputs are numbered from zero.
pub trait Period: Sync {
    /// The stationary distribution `D`.
    fn distribution(&self) -> &[f64];

    /// The number of outputs.
    fn outputs(&self) -> usize;

    /// The stationary outcome `y` behind an output.
    fn outcome(&self, output: usize) -> (&[f64], Timing);

    /// Replaces `function` by `K function`. `scratch` is as long as `function`.
    fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>);

    /// For each state, false if no news moves any mass there.
    fn reached(&self) -> Vec<bool> {
        vec![true; self.distribution().len()]
    }

    /// A sweep for a unit change of one input.
    fn news(&self, input: usize) -> Box<dyn News + '_>;
}

/// The effects today of a change `s` periods ahead, for `s = 0, 1, 2, ...` in turn.
pub trait News {
    /// Moves to the next `s`. Writes `D · dy_s` for each output to `direct`, and `P_s = dK_sᵀ D` to `mass`.
    fn advance(&mut self, direct: &mut [f64], mass: &mut Vec<f64>);
}

/// An output's outcome less its stationary mean, to be weighed by changes of the distribution.
///
/// This is where the crate assumes that mass is kept. Every change of the distribution then sums to zero, so the
/// mean would add only rounding error. Under entry or exit it would have to stay in.
pub(crate) fn centred_outcome(period: &dyn Period, output: usize) -> Vec<f64> {
    let (outcome, _) = period.outcome(output);
    let mean = dot(period.distribution(), outcome);
    outcome.iter().map(|value| value - mean).collect()
}
