//! Anderson acceleration: Walker and Ni, "Anderson Acceleration for Fixed-Point Iterations".

use crate::{axpy, dot, vectorised};

/// A past step is left out when the squared sine of its angle to the newer ones is below this. The normal equations
/// magnify rounding by about one over that square.
const COLLINEAR: f64 = 1e-12;

/// Speeds up the iteration `x = g(x)` by the combination of recent images with the least residual.
#[derive(Debug, Clone)]
pub struct Anderson {
    /// Rings of the changes in the weighted residual and in the image from one call to the next.
    residual_steps: Vec<Vec<f64>>,
    image_steps: Vec<Vec<f64>>,
    last_residual: Vec<f64>,
    last_image: Vec<f64>,
    weighted_residual: Vec<f64>,
    /// Inner products of the residual steps, by slot in the ring.
    gram: Vec<Vec<f64>>,
    /// The Cholesky factor of `gram` and the least-squares solution, newest step first.
    factor: Vec<Vec<f64>>,
    coefficients: Vec<f64>,
    calls: usize,
}

impl Anderson {
    /// For vectors of `len` entries, remembering `memory` steps. With no memory it is plain iteration.
    pub fn new(len: usize, memory: usize) -> Self {
        Self {
            residual_steps: vec![Vec::new(); memory],
            image_steps: vec![Vec::new(); memory],
            last_residual: vec![0.0; len],
            last_image: vec![0.0; len],
            weighted_residual: vec![0.0; len],
            gram: vec![vec![0.0; memory]; memory],
            factor: vec![vec![0.0; memory]; memory],
            coefficients: vec![0.0; memory],
            calls: 0,
        }
    }

    /// Forgets the history, so that the next step is a plain one.
    pub fn reset(&mut self) {
        self.calls = 0;
    }

    /// Overwrites the iterate `x` with the next one, given `image = g(x)`.
    ///
    /// `weights` multiply the residual `g(x) - x` in the least squares. A remembered step keeps the
    /// weights of its own call, so they should change slowly if at all.
    pub fn mix(&mut self, x: &mut [f64], image: &[f64], weights: Option<&[f64]>) {
        let memory = self.coefficients.len();
        if memory == 0 {
            return x.copy_from_slice(image);
        }
        let newest = self.calls % memory;
        let count = self.calls.min(memory);
        self.calls += 1;
        self.record(newest, x, image, weights);
        x.copy_from_slice(image);

        // Find the combination of past steps that best cancels the residual.
        let slot = |age: usize| (newest + memory - age) % memory;
        for age in 0..count {
            let step = &self.residual_steps[slot(age)];
            let overlap = dot(step, &self.residual_steps[newest]);
            self.gram[newest][slot(age)] = overlap;
            self.gram[slot(age)][newest] = overlap;
            self.coefficients[age] = dot(step, &self.weighted_residual);
        }
        self.solve_normal_equations(count, slot);
        if !self.coefficients[..count].iter().all(|c| c.is_finite()) {
            return self.reset();
        }

        // Take the matching combination of steps from the image.
        for (age, &coefficient) in self.coefficients[..count].iter().enumerate() {
            if coefficient != 0.0 {
                axpy(x, -coefficient, &self.image_steps[slot(age)]);
            }
        }
    }

    /// Stores the changes since the last call. Those of a first call mean nothing and are never read.
    fn record(&mut self, slot: usize, x: &[f64], image: &[f64], weights: Option<&[f64]>) {
        assert_eq!(x.len(), self.last_image.len(), "Anderson: the iterate has the wrong length");
        self.weighted_residual.copy_from_slice(image);
        axpy(&mut self.weighted_residual, -1.0, x);
        advance(&mut self.residual_steps[slot], &mut self.last_residual, &self.weighted_residual);
        advance(&mut self.image_steps[slot], &mut self.last_image, image);
        if let Some(weights) = weights {
            weigh(&mut self.residual_steps[slot], weights);
            weigh(&mut self.weighted_residual, weights);
        }
    }

    /// Cholesky, newest step first. The diagonal holds reciprocals, and a zero there drops a collinear step.
    fn solve_normal_equations(&mut self, count: usize, slot: impl Fn(usize) -> usize) {
        let factor = &mut self.factor;
        let y = &mut self.coefficients;
        for i in 0..count {
            let gram = &self.gram[slot(i)];
            for j in 0..=i {
                let rest = gram[slot(j)] - (0..j).map(|k| factor[i][k] * factor[j][k]).sum::<f64>();
                factor[i][j] = if j < i {
                    rest * factor[j][j]
                } else if rest > COLLINEAR * gram[slot(i)] {
                    rest.sqrt().recip()
                } else {
                    0.0
                };
            }
            y[i] = (y[i] - (0..i).map(|k| factor[i][k] * y[k]).sum::<f64>()) * factor[i][i];
        }
        for i in (0..count).rev() {
            y[i] = (y[i] - (i + 1..count).map(|k| factor[k][i] * y[k]).sum::<f64>()) * factor[i][i];
        }
    }
}

/// `step = new - last`, then `last = new`.
fn advance(step: &mut Vec<f64>, last: &mut [f64], new: &[f64]) {
    step.resize(new.len(), 0.0);
    vectorised(
        #[inline(always)]
        || {
            for ((step, last), new) in step.iter_mut().zip(last).zip(new) {
                *step = new - *last;
                *last = *new;
            }
        },
    );
}

fn weigh(x: &mut [f64], weights: &[f64]) {
    assert_eq!(x.len(), weights.len(), "Anderson: the weights have the wrong length");
    vectorised(
        #[inline(always)]
        || {
            for (x, weight) in x.iter_mut().zip(weights) {
                *x *= weight;
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn iterate(anderson: &mut Anderson, x: &mut [f64], steps: usize, g: impl Fn(usize, f64) -> f64) {
        for _ in 0..steps {
            let image: Vec<f64> = x.iter().enumerate().map(|(i, &x)| g(i, x)).collect();
            anderson.mix(x, &image, None);
        }
    }

    #[test]
    fn a_linear_map_with_three_rates_takes_four_steps() {
        let rate = |i: usize| [0.99, 0.5, -0.7][i % 3];
        let mut anderson = Anderson::new(40, 3);
        let mut x = [0.0; 40];
        for _ in 0..2 {
            x.fill(0.0);
            anderson.reset();
            iterate(&mut anderson, &mut x, 4, |i, x| 1.0 + rate(i) * (x - 1.0));
            assert_close(&x, &[1.0; 40], 1e-8);
        }
    }

    #[test]
    fn collinear_history_and_a_full_ring_are_safe() {
        for memory in [0, 1, 5] {
            let mut x = [1.0; 4];
            iterate(&mut Anderson::new(4, memory), &mut x, 100, |_, x| x.cos());
            assert_close(&x, &x.map(f64::cos), 1e-15);
        }
    }

    #[test]
    fn weights_choose_the_residual_to_remove() {
        let mut anderson = Anderson::new(2, 1);
        let mut x = [0.0; 2];
        for _ in 0..2 {
            let image = [1.0 + 0.5 * x[0], 1.0 + 0.9 * x[1]];
            anderson.mix(&mut x, &image, Some(&[0.0, 3.0]));
        }
        assert_close(&x[1..], &[10.0], 1e-12);
    }
}
