//! LU factors of equations that link only nearby dates, found one date at a time from the last.
//!
//! Each step takes the rows that hold its date's variables, solves some of them for those, and carries the
//! other rows to the date before. In reduced form the carried rows are the stable solution. So they settle wherever
//! the equations do not change with the date, and one step then serves all those dates.

use std::collections::BTreeSet;

use ndarray::{Array2, ArrayView2, Axis, concatenate, s};

use crate::{DenseLu, Singular, add_product, axpy, condition, max_abs};

/// Entries that differ by less than this count as the same. The largest of each row is about 1, so this
/// allows for the rounding of a step.
const SAME_ENTRY: f64 = 1e-13;
/// Carried rows are reduced on other columns once an entry grows past this, where those of the basis are 1. A lower
/// limit would magnify rounding less, and change the basis more often, which keeps steps from being shared.
const LARGEST_CARRIED: f64 = 10.0;
/// A carried row is the pivot unless another is this many times larger. If it were carried on for ever, the
/// variables would be solved forwards along the unstable roots, and rounding errors would explode.
const CARRIED_PREFERENCE: f64 = 1024.0;

/// How equation `row` at each of some consecutive dates depends on variable `column`, `lead` dates later.
#[derive(Debug, Clone, Copy)]
pub struct Stair<'a> {
    /// The equation.
    pub row: usize,
    /// The variable.
    pub column: usize,
    /// Negative for a lag.
    pub lead: isize,
    /// The equation's date for the first of the values.
    pub first: usize,
    /// The entries, once multiplied by `scale`.
    pub values: &'a [f64],
    /// It should bring the largest entry of each equation near 1.
    pub scale: f64,
}

/// An equation or a variable, after the number of dates by which it precedes the present step.
type Dated = (usize, usize);

/// The rows that a step is the first to need.
struct Arrivals {
    rows: Vec<Dated>,
    /// Each entry's position among the rows, and its column.
    places: Vec<(usize, Dated)>,
    values: Vec<f64>,
}

/// Rows that hold no later date. On the columns at `basis` they are the identity.
#[derive(Default)]
struct Carried {
    columns: Vec<Dated>,
    matrix: Array2<f64>,
    basis: Vec<usize>,
}

/// The elimination of one date. Its rows are the carried ones, then the `arrivals`.
#[derive(Debug)]
struct DateStep {
    arrivals: Vec<Dated>,
    /// The rows that are solved for the date's variables, and the factors of their block.
    pivots: Vec<usize>,
    own: DenseLu,
    /// The date's variables fall by `response` times the `earlier` ones.
    earlier: Vec<Dated>,
    response: Array2<f64>,
    /// The other rows, their block, and what reduces them once that is eliminated.
    others: Vec<usize>,
    coupling: Array2<f64>,
    reduction: DenseLu,
}

/// The factors of a square system that is ordered by date, then by equation or variable.
#[derive(Debug)]
pub struct StaircaseLu {
    count: usize,
    steps: Vec<DateStep>,
    /// Which step serves each date.
    step_at: Vec<usize>,
    norm: f64,
}

impl StaircaseLu {
    /// Factors `count` equations over some `dates`. No stair may leave the matrix.
    ///
    /// # Errors
    ///
    /// Fails if some date's variables have no pivot.
    pub fn new(count: usize, dates: usize, stairs: &[Stair]) -> Result<Self, Singular> {
        let mut leads = vec![0; count];
        let mut sums = vec![0.0; count];
        for stair in stairs {
            leads[stair.row] = leads[stair.row].max(stair.lead.max(0) as usize);
            sums[stair.column] += stair.scale.abs() * max_abs(stair.values);
        }
        let mut steps = Vec::new();
        let mut step_at = vec![0; dates];
        // What the last step took in, if it gave out the same rows that it was carried.
        let mut carried = Carried::default();
        let mut settled = None;
        for date in (0..dates).rev() {
            let arrivals = Arrivals::new(stairs, &leads, date, date + 1 == dates);
            if !settled.as_ref().is_some_and(|settled| arrivals.is_like(settled)) {
                let (step, next) = DateStep::new(count, &carried, &arrivals)?;
                settled = next.is_like(&carried).then_some(arrivals);
                carried = next;
                steps.push(step);
            }
            step_at[date] = steps.len() - 1;
        }
        Ok(Self { count, steps, step_at, norm: max_abs(&sums) })
    }

    /// Tests whether solutions can be trusted, at the cost of a few solves.
    ///
    /// # Errors
    ///
    /// If the matrix is singular to working precision, gives an estimate of one over its condition number.
    pub fn check_condition(&self) -> Result<(), f64> {
        let size = self.count * self.step_at.len();
        condition::check(|enough| {
            let solves: [condition::Solve; 2] = [&|b| self.solve(b), &|b| self.solve_transposed(b)];
            condition::reciprocal_condition(size, self.norm, solves, enough)
        })
    }

    /// Solves `A x = rhs` for each column of `rhs`.
    pub fn solve(&self, rhs: ArrayView2<f64>) -> Array2<f64> {
        let mut x = Array2::zeros(rhs.dim());
        let mut carried = Array2::zeros((0, rhs.ncols()));
        // Backwards in time, solve each date as if the earlier ones were zero.
        for (date, step) in self.by_date().rev() {
            let arriving = rows_of(rhs, &self.positions(date, &step.arrivals));
            let front = concatenate![Axis(0), carried, arriving];
            let own = step.own.solve(rows_of(front.view(), &step.pivots).view());
            let mut others = rows_of(front.view(), &step.others);
            add_product(others.view_mut(), -1.0, step.coupling.view(), own.view());
            carried = step.reduction.solve(others.view());
            x.slice_mut(s![self.dated(date), ..]).assign(&own);
        }
        // Forwards in time, add each date's response to the earlier ones.
        for (date, step) in self.by_date() {
            let earlier = rows_of(x.view(), &self.positions(date, &step.earlier));
            add_product(x.slice_mut(s![self.dated(date), ..]), -1.0, step.response.view(), earlier.view());
        }
        x
    }

    /// The transposes of the operations in [`Self::solve`], in the opposite order.
    pub(crate) fn solve_transposed(&self, rhs: ArrayView2<f64>) -> Array2<f64> {
        let width = rhs.ncols();
        let mut rhs = rhs.to_owned();
        for (date, step) in self.by_date().rev() {
            let effects = crate::product(step.response.t(), rhs.slice(s![self.dated(date), ..]));
            add_rows(&mut rhs, &self.positions(date, &step.earlier), -1.0, effects.view());
        }
        let mut x = Array2::zeros(rhs.dim());
        let mut carried = Array2::zeros((0, width));
        for (date, step) in self.by_date() {
            let others = step.reduction.solve_transposed(carried.view());
            let mut own = rhs.slice(s![self.dated(date), ..]).to_owned();
            add_product(own.view_mut(), -1.0, step.coupling.t(), others.view());
            let mut front = Array2::zeros((self.count + step.others.len(), width));
            add_rows(&mut front, &step.pivots, 1.0, step.own.solve_transposed(own.view()).view());
            add_rows(&mut front, &step.others, 1.0, others.view());
            let (later, arriving) = front.view().split_at(Axis(0), front.nrows() - step.arrivals.len());
            add_rows(&mut x, &self.positions(date, &step.arrivals), 1.0, arriving);
            carried = later.to_owned();
        }
        x
    }

    fn by_date(&self) -> impl DoubleEndedIterator<Item = (usize, &DateStep)> {
        self.step_at.iter().map(|&step| &self.steps[step]).enumerate()
    }

    fn dated(&self, date: usize) -> std::ops::Range<usize> {
        date * self.count..(date + 1) * self.count
    }

    fn positions(&self, date: usize, places: &[Dated]) -> Vec<usize> {
        places.iter().map(|(back, index)| (date - back) * self.count + index).collect()
    }
}

impl Arrivals {
    /// An equation arrives at the date of its longest lead, or at the last date if that comes first.
    fn new(stairs: &[Stair], leads: &[usize], date: usize, is_last: bool) -> Self {
        let backs = |row: usize| if is_last { 0 } else { leads[row] }..leads[row].min(date) + 1;
        let mut rows = Vec::new();
        let mut starts = Vec::new();
        for row in 0..leads.len() {
            starts.push(rows.len());
            rows.extend(backs(row).map(|back| (back, row)));
        }
        let mut places = Vec::new();
        let mut values = Vec::new();
        for stair in stairs {
            for (position, back) in (starts[stair.row]..).zip(backs(stair.row)) {
                if let Some(value) = stair.values.get((date - back).wrapping_sub(stair.first)) {
                    places.push((position, (back.wrapping_add_signed(-stair.lead), stair.column)));
                    values.push(stair.scale * value);
                }
            }
        }
        Self { rows, places, values }
    }

    fn is_like(&self, other: &Self) -> bool {
        (&self.rows, &self.places) == (&other.rows, &other.places) && are_same(&self.values, &other.values)
    }
}

impl Carried {
    /// Reduces `rows` on the basis of `before` if that still serves. Also gives the factors that do so.
    fn new(columns: Vec<Dated>, rows: &Array2<f64>, before: &Self) -> Result<(Self, DenseLu), Singular> {
        let reduced = |basis: Vec<usize>| -> Result<(Self, DenseLu), Singular> {
            let lu = DenseLu::new(rows.select(Axis(1), &basis))?;
            Ok((Self { columns: columns.clone(), matrix: lu.solve(rows.view()), basis }, lu))
        };
        let is_alike = columns == before.columns && rows.nrows() == before.basis.len();
        if is_alike
            && let Ok((carried, lu)) = reduced(before.basis.clone())
            && carried.matrix.iter().all(|entry| entry.abs() <= LARGEST_CARRIED)
        {
            return Ok((carried, lu));
        }
        let (basis, _) = pivot_rows(rows.t(), 0)?;
        reduced(basis)
    }

    fn is_like(&self, other: &Self) -> bool {
        (&self.columns, &self.basis) == (&other.columns, &other.basis)
            && are_same(&self.matrix, &other.matrix)
    }
}

impl DateStep {
    /// Eliminates one date. Also gives the rows to carry on.
    fn new(count: usize, carried: &Carried, arrivals: &Arrivals) -> Result<(Self, Carried), Singular> {
        // Lay the carried and arriving rows out as one matrix, the front, with this date's variables first.
        let own = (0..count).map(|column| (0, column));
        let held = carried.columns.iter().copied().chain(arrivals.places.iter().map(|(_, column)| *column));
        let mut columns = Vec::from_iter(BTreeSet::from_iter(own.chain(held)));
        let position = |column| columns.partition_point(|other| other < column);
        let above = carried.basis.len();
        let mut front = Array2::zeros((above + arrivals.rows.len(), columns.len()));
        for (column, entries) in carried.columns.iter().zip(carried.matrix.columns()) {
            front.slice_mut(s![..above, position(column)]).assign(&entries);
        }
        for ((row, column), value) in arrivals.places.iter().zip(&arrivals.values) {
            front[[above + row, position(column)]] += value;
        }

        // Solve some rows for those variables, and eliminate them from the rest.
        let (left, right) = front.view().split_at(Axis(1), count);
        let (pivots, others) = pivot_rows(left, above)?;
        let own = DenseLu::new(rows_of(left, &pivots))?;
        let response = own.solve(rows_of(right, &pivots).view());
        let coupling = rows_of(left, &others);
        let mut rest = rows_of(right, &others);
        add_product(rest.view_mut(), -1.0, coupling.view(), response.view());

        // The rest hold only earlier dates, and are carried to the one before.
        let earlier = columns.split_off(count);
        let shifted = earlier.iter().map(|&(back, column)| (back - 1, column)).collect();
        let (next, reduction) = Carried::new(shifted, &rest, carried)?;
        let arrivals = arrivals.rows.clone();
        Ok((Self { arrivals, pivots, own, earlier, response, others, coupling, reduction }, next))
    }
}

/// The rows that partial pivoting picks, one for each column, and the others in their order. The first
/// `preferred` rows come first.
fn pivot_rows(matrix: ArrayView2<f64>, preferred: usize) -> Result<(Vec<usize>, Vec<usize>), Singular> {
    let mut rows: Vec<(usize, Vec<f64>)> = matrix.outer_iter().map(|row| row.to_vec()).enumerate().collect();
    let mut pivots = Vec::new();
    for k in 0..matrix.ncols() {
        let size = |row: usize| {
            rows[row].1[k].abs() * if rows[row].0 < preferred { CARRIED_PREFERENCE } else { 1.0 }
        };
        let best = (0..rows.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let best = best.filter(|&best| size(best).is_normal()).ok_or(Singular { column: None })?;
        let (index, pivot) = rows.remove(best);
        for (_, row) in rows.iter_mut().filter(|(_, row)| row[k] != 0.0) {
            let multiplier = row[k] / pivot[k];
            axpy(&mut row[k..], -multiplier, &pivot[k..]);
        }
        pivots.push(index);
    }
    Ok((pivots, rows.into_iter().map(|(index, _)| index).collect()))
}

fn rows_of(matrix: ArrayView2<f64>, rows: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), matrix.ncols()), |(row, column)| matrix[[rows[row], column]])
}

fn add_rows(sum: &mut Array2<f64>, rows: &[usize], scale: f64, terms: ArrayView2<f64>) {
    for ((row, column), term) in terms.indexed_iter() {
        sum[[rows[row], column]] += scale * term;
    }
}

fn are_same<'a>(a: impl IntoIterator<Item = &'a f64>, b: impl IntoIterator<Item = &'a f64>) -> bool {
    a.into_iter().zip(b).all(|(a, b)| (a - b).abs() <= SAME_ENTRY)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, noise, noise_matrix, plain_product};

    fn plain(count: usize, dates: usize, stairs: &[Stair]) -> Array2<f64> {
        let mut plain = Array2::zeros((count * dates, count * dates));
        for &Stair { row, column, lead, first, values, scale } in stairs {
            for (t, value) in (first..).zip(values) {
                plain[[t * count + row, t.wrapping_add_signed(lead) * count + column]] += scale * value;
            }
        }
        plain
    }

    fn assert_solves(lu: &StaircaseLu, plain: &Array2<f64>) {
        for x in [2, 1].map(|width| noise_matrix(plain.nrows(), width, 9)) {
            assert_close(&lu.solve(plain_product(plain.view(), x.view()).view()), &x, 1e-11);
            assert_close(&lu.solve_transposed(plain_product(plain.t(), x.view()).view()), &x, 1e-11);
        }
        assert_eq!(lu.check_condition(), Ok(()));
    }

    /// Equations with leads and lags of several lengths, whose entries stop changing at date `calm`. Checks both
    /// solves against the plain matrix, and returns the number of steps.
    fn steps(count: usize, dates: usize, calm: usize) -> usize {
        let mut parts = Vec::new();
        for (row, column) in (0..count * count).map(|k| (k / count, k % count)) {
            for lead in [0, (row % 3) as isize, -((column % 4) as isize)] {
                let draws = noise(calm + 1, parts.len() as u64);
                let first = (-lead).max(0) as usize;
                // The large entries lie off the diagonal, so that rows must be swapped.
                let large = f64::from(lead == 0 && column == (row + 1) % count) * 3.0 * count as f64;
                let own = first..dates.saturating_sub(lead.max(0) as usize);
                parts.push((
                    row,
                    column,
                    lead,
                    first,
                    Vec::from_iter(own.map(|t| draws[t.min(calm)] + large)),
                ));
            }
        }
        let stairs = parts.iter().map(|&(row, column, lead, first, ref values)| Stair {
            row,
            column,
            lead,
            first,
            values,
            scale: 0.125,
        });
        let stairs = Vec::from_iter(stairs);
        let lu = StaircaseLu::new(count, dates, &stairs).unwrap();
        assert_solves(&lu, &plain(count, dates, &stairs));
        lu.steps.len()
    }

    #[test]
    fn changing_equations_take_a_step_for_each_date() {
        for (count, dates) in [(1, 1), (1, 9), (5, 1), (5, 2), (3, 4), (7, 30), (26, 6)] {
            assert_eq!(steps(count, dates, dates), dates);
        }
    }

    #[test]
    fn constant_equations_take_no_more_steps_over_more_dates() {
        let short = steps(5, 100, 10);
        assert!(short < 60, "{short} steps");
        assert_eq!(steps(5, 200, 10), short);
    }

    #[test]
    fn a_large_lead_is_not_solved_forwards() {
        let stair = |lead, values| Stair { row: 0, column: 0, lead, first: 0, values, scale: 1.0 };
        let stairs = [stair(0, &[1.4; 300]), stair(1, &[-1.1; 299])];
        assert_solves(&StaircaseLu::new(1, 300, &stairs).unwrap(), &plain(1, 300, &stairs));
    }

    #[test]
    fn singular_equations_are_refused() {
        let stair = |row, column, lead, values| Stair { row, column, lead, first: 0, values, scale: 1.0 };
        assert!(StaircaseLu::new(1, 60, &[stair(0, 0, 1, &[1.0; 59])]).is_err());
        let explosive = [stair(0, 0, 0, &[0.5; 60]), stair(0, 0, 1, &[1.0; 59])];
        assert!(StaircaseLu::new(1, 60, &explosive).unwrap().check_condition().is_err());
    }
}
