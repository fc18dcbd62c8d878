//! The planner's Hessian, at about the cost of a Jacobian.
//!
//! With `y` the outcomes weighted by their multipliers, `λ = (I - B K)⁻¹ y` and `φ` the timeless promise, one
//! period's Lagrangian is `l(v', x) = φ·f + D·(y + B K λ)`. Then
//!
//! ```text
//! b_k = dy_k + B dK_k λ                    C_k = B (b_{k-1} + K C_{k-1})
//! F[k,m] = z_kᵀ l'' z_m + C_k·P_m + C_m·P_k     H[k,m] = F[k,m] + B H[k-1,m-1]
//! ```
//!
//! is the Hessian of `Σ_{t<T} Bᵗ Y_t + Bᵀ λ·D_T + φ·v_0`.

use ndarray::{Array2, s};
use rayon::prelude::*;
use seqspace_linalg::{add_product, in_pool, product, vectorised};

use crate::period::Period;
use crate::support::{Stack, Support};

/// One period's response to news `k`, where `z_k = (dv', dx)` is the tangent that enters it.
#[derive(Default)]
pub struct CurvedNews {
    /// The part `dv'` of `z_k`; zero for `k = 0`.
    pub values: Vec<f64>,
    /// The part of `l'' z_k` that belongs to tomorrow's values.
    pub curved_values: Vec<f64>,
    /// The part of `l'' z_k` that belongs to each input.
    pub curved_inputs: Vec<f64>,
    /// `b_k`.
    pub worth: Vec<f64>,
    /// `P_k`.
    pub mass: Vec<f64>,
}

/// A period with stationary multipliers.
pub trait Lagrangian: Sync {
    /// The period.
    fn period(&self) -> &dyn Period;

    /// `B`.
    fn discount(&self) -> f64;

    /// Shows `visit` the response to a unit change of one input `k = 0, 1, ..., horizon - 1` periods ahead.
    fn sweep(&self, input: usize, horizon: usize, visit: &mut dyn FnMut(&CurvedNews));
}

/// Row `k` belongs to news `k`.
struct Rows {
    values: Array2<f64>,
    curved_values: Array2<f64>,
    curved_inputs: Array2<f64>,
    /// `C_k`: what news is worth to a household in each state, a period before it is `k - 1` periods away.
    anticipated: Stack,
    mass: Stack,
}

fn rows(lagrangian: &dyn Lagrangian, input: usize, horizon: usize, support: &Support) -> Rows {
    let (period, discount) = (lagrangian.period(), lagrangian.discount());
    let (mut anticipated, mut scratch) = (vec![0.0; period.distribution().len()], Vec::new());
    let mut stacks: [Vec<f64>; 3] = Default::default();
    let (mut worths, mut masses) = (support.stack(horizon), support.stack(horizon));
    lagrangian.sweep(input, horizon, &mut |news| {
        for (stack, row) in stacks.iter_mut().zip([&news.values, &news.curved_values, &news.curved_inputs]) {
            stack.reserve_exact(horizon * row.len() - stack.len());
            stack.extend_from_slice(row);
        }
        worths.push(support, &anticipated);
        masses.push(support, &news.mass);
        period.pull(&mut anticipated, &mut scratch);
        vectorised(|| {
            anticipated.iter_mut().zip(&news.worth).for_each(|(sum, own)| *sum = discount * (*sum + own))
        });
    });
    let [values, curved_values, curved_inputs] = stacks.map(|stack| {
        Array2::from_shape_vec((horizon, stack.len() / horizon.max(1)), stack).unwrap_or_default()
    });
    Rows { values, curved_values, curved_inputs, anticipated: worths, mass: masses }
}

/// For one input `z_kᵀ l'' z_m` is symmetric. This adds blocks of it that give the whole with their transposes.
fn add_half_of_own_curvature(news: &mut Array2<f64>, own: &Rows, input: usize) {
    let (horizon, middle) = (news.nrows(), news.nrows().div_ceil(2));
    for (rows, columns, share) in [
        (0..middle, 0..middle, 0.5),
        (0..middle, middle..horizon, 1.0),
        (middle..horizon, middle..horizon, 0.5),
    ] {
        let (left, right) =
            (own.values.slice(s![rows.clone(), ..]), own.curved_values.slice(s![columns.clone(), ..]));
        let mut block = news.slice_mut(s![rows.clone(), columns.clone()]);
        add_product(block.view_mut(), share, left, right.t());
        if rows.contains(&0) {
            block.row_mut(0).scaled_add(share, &own.curved_inputs.slice(s![columns, input]));
        }
    }
}

/// `H` for each pair of inputs: entry `[a][b][[k, m]]` is the derivative in input `a` at date `k` and `b` at `m`.
pub fn discounted_hessians(
    lagrangian: &dyn Lagrangian,
    inputs: usize,
    horizon: usize,
) -> Vec<Vec<Array2<f64>>> {
    let support = Support::new(&lagrangian.period().reached());
    let sweep = |input| rows(lagrangian, input, horizon, &support);
    let sweeps: Vec<Rows> = in_pool(|| (0..inputs).into_par_iter().map(sweep).collect());
    let hessian = |a: usize, b: usize| {
        let (first, second) = (&sweeps[a], &sweeps[b]);
        let mut news = product(first.anticipated.view(), second.mass.view().t());
        if a == b {
            add_half_of_own_curvature(&mut news, first, a);
            news = &news + &news.t();
        } else {
            add_product(news.view_mut(), 1.0, first.mass.view(), second.anticipated.view().t());
            add_product(news.view_mut(), 1.0, first.values.view(), second.curved_values.t());
            news.row_mut(0).scaled_add(1.0, &second.curved_inputs.column(a));
        }
        for k in 1..horizon {
            let (earlier, mut later) = news.multi_slice_mut((s![k - 1, ..-1], s![k, 1..]));
            later.scaled_add(lagrangian.discount(), &earlier);
        }
        news
    };
    let lower: Vec<Vec<_>> = (0..inputs)
        .into_par_iter()
        .map(|a| (0..=a).into_par_iter().map(|b| hessian(a, b)).collect())
        .collect();
    let entry = |a: usize, b: usize| {
        if b <= a { lower[a][b].clone() } else { lower[b][a].t().as_standard_layout().into_owned() }
    };
    (0..inputs).map(|a| (0..inputs).map(|b| entry(a, b)).collect()).collect()
}
