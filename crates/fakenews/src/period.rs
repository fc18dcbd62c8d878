//! What the algorithms need to know about a period.

/// Which distribution weighs an outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// `Y_t = D_t · y_t`.
    Start,
    /// `Y_t = D_{t+1} · y_t`.
    End,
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
