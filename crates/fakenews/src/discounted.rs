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
use seqspace_linalg::{add_product, dot, in_pool, product, vectorised};

use crate::BlockMatrix;
use crate::period::Period;
use crate::second_order::{SecondOrder, sweep_news};
use crate::support::{Stack, Support};

/// One period's Hessian-vector product `l'' z`, for a tangent `z = (dv', dx)`, and the first-order terms that go with it.
#[derive(Clone, Debug, Default)]
pub struct HessianProduct {
    /// The part of `l'' z` that belongs to tomorrow's values.
    pub in_values: Vec<f64>,
    /// The part of `l'' z` that belongs to each input.
    pub in_inputs: Vec<f64>,
    /// `b = dy + B dK λ`: the change of each state's social value, at tomorrow's stationary one.
    pub social_value: Vec<f64>,
    /// `P = dKᵀ D`.
    pub mass: Vec<f64>,
}

/// A period with stationary multipliers.
pub trait Lagrangian: Sync {
    /// The kind of period.
    type Period: SecondOrder;
    /// Working memory for [`Self::product`], which also holds its result.
    type Workspace;

    /// The period.
    fn period(&self) -> &Self::Period;

    /// `B`.
    fn discount(&self) -> f64;

    /// Memory for any number of products.
    fn workspace(&self) -> Self::Workspace;

    /// The product for the `z` that gave `tangent`.
    fn product<'a>(
        &self,
        tangent: &<Self::Period as SecondOrder>::Tangent,
        workspace: &'a mut Self::Workspace,
    ) -> &'a HessianProduct;
}

/// Shows `visit`, for news `k = 0, 1, ..., horizon - 1` about one input, the `dv'` of `z_k`, its product, and `C_k`.
pub(crate) fn sweep_lagrangian(
    lagrangian: &impl Lagrangian,
    input: usize,
    horizon: usize,
    mut visit: impl FnMut(&[f64], &HessianProduct, &[f64]),
) {
    let period = lagrangian.period();
    let discount = lagrangian.discount();
    let mut workspace = lagrangian.workspace();
    let mut anticipated = vec![0.0; period.distribution().len()];
    let mut scratch = Vec::new();
    sweep_news(period, input, horizon, |tangent, values| {
        let product = lagrangian.product(tangent, &mut workspace);
        visit(values, product, &anticipated);
        period.pull(&mut anticipated, &mut scratch);
        vectorised(
            #[inline(always)]
            || {
                for (sum, own) in anticipated.iter_mut().zip(&product.social_value) {
                    *sum = discount * (*sum + own);
                }
            },
        );
    });
}

/// `φ·dv_0 / dx_t` for `t < horizon`: the first derivative of the timeless penalty in one input.
pub fn promise_effects(period: &impl SecondOrder, promise: &[f64], input: usize, horizon: usize) -> Vec<f64> {
    let mut values = vec![0.0; period.values()];
    let mut effects = Vec::with_capacity(horizon);
    sweep_news(period, input, horizon, |tangent, _| {
        period.read_values(tangent, &mut values);
        effects.push(dot(promise, &values));
    });
    effects
}

/// One input's sweep. Row `k` belongs to news `k`.
struct Rows {
    /// The part `dv'` of `z_k`; zero for `k = 0`.
    values: Array2<f64>,
    /// The two parts of `l'' z_k`.
    in_values: Array2<f64>,
    in_inputs: Array2<f64>,
    /// `C_k`: the social value of news in each state, a period before it is `k - 1` periods away.
    anticipated: Stack,
    /// `P_k`.
    mass: Stack,
}

impl Rows {
    fn new(lagrangian: &impl Lagrangian, input: usize, horizon: usize, support: &Support) -> Self {
        let period = lagrangian.period();
        let mut values = Vec::with_capacity(horizon * period.values());
        let mut in_values = Vec::with_capacity(horizon * period.values());
        let mut in_inputs = Vec::with_capacity(horizon * period.inputs());
        let mut anticipated = support.stack(horizon);
        let mut mass = support.stack(horizon);
        sweep_lagrangian(lagrangian, input, horizon, |tomorrow, product, later| {
            values.extend_from_slice(tomorrow);
            in_values.extend_from_slice(&product.in_values);
            in_inputs.extend_from_slice(&product.in_inputs);
            anticipated.push(support, later);
            mass.push(support, &product.mass);
        });
        let matrix = |entries, len| {
            Array2::from_shape_vec((horizon, len), entries)
                .expect("a product has an entry for each value and input")
        };
        Self {
            values: matrix(values, period.values()),
            in_values: matrix(in_values, period.values()),
            in_inputs: matrix(in_inputs, period.inputs()),
            anticipated,
            mass,
        }
    }
}

/// For one input `z_kᵀ l'' z_m` is symmetric. This adds blocks of it that give the whole with their transposes.
fn add_half_of_own_curvature(news: &mut Array2<f64>, own: &Rows, input: usize) {
    let horizon = news.nrows();
    let middle = horizon.div_ceil(2);
    for (rows, columns, share) in [
        (0..middle, 0..middle, 0.5),
        (0..middle, middle..horizon, 1.0),
        (middle..horizon, middle..horizon, 0.5),
    ] {
        let left = own.values.slice(s![rows.clone(), ..]);
        let right = own.in_values.slice(s![columns.clone(), ..]);
        let mut block = news.slice_mut(s![rows.clone(), columns.clone()]);
        add_product(block.view_mut(), share, left, right.t());
        if rows.contains(&0) {
            block.row_mut(0).scaled_add(share, &own.in_inputs.slice(s![columns, input]));
        }
    }
}

/// `H` for the inputs `a` and `b`, from every input's sweep.
fn hessian(sweeps: &[Rows], a: usize, b: usize, discount: f64) -> Array2<f64> {
    let first = &sweeps[a];
    let second = &sweeps[b];
    let mut news = product(first.anticipated.view(), second.mass.view().t());
    if a == b {
        add_half_of_own_curvature(&mut news, first, a);
        news = &news + &news.t();
    } else {
        add_product(news.view_mut(), 1.0, first.mass.view(), second.anticipated.view().t());
        add_product(news.view_mut(), 1.0, first.values.view(), second.in_values.t());
        news.row_mut(0).scaled_add(1.0, &second.in_inputs.column(a));
    }
    for k in 1..news.nrows() {
        let (earlier, mut later) = news.multi_slice_mut((s![k - 1, ..-1], s![k, 1..]));
        later.scaled_add(discount, &earlier);
    }
    news
}

/// `H` for each pair of inputs: entry `[a][b][[k, m]]` is the derivative in input `a` at date `k` and `b` at `m`.
pub fn discounted_hessians(lagrangian: &impl Lagrangian, horizon: usize) -> BlockMatrix {
    let inputs = lagrangian.period().inputs();
    let support = Support::new(&lagrangian.period().reached());
    let sweep = |input| Rows::new(lagrangian, input, horizon, &support);
    let sweeps: Vec<Rows> = in_pool(|| (0..inputs).into_par_iter().map(sweep).collect());
    let lower: BlockMatrix = (0..inputs)
        .into_par_iter()
        .map(|a| (0..=a).into_par_iter().map(|b| hessian(&sweeps, a, b, lagrangian.discount())).collect())
        .collect();
    let entry = |a: usize, b: usize| {
        if b <= a { lower[a][b].clone() } else { lower[b][a].t().as_standard_layout().into_owned() }
    };
    (0..inputs).map(|a| (0..inputs).map(|b| entry(a, b)).collect()).collect()
}
