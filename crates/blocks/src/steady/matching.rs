//! Which equation determines which unknown, judged by the numbers and whatever their units.

use ndarray::Array2;

/// The cost of pairing an unknown with an equation that does not read it. The logarithms of two floating-point numbers
/// differ by less than 1,500, so as few such pairs are made as can be.
const UNREAD: f64 = 1e7;

/// For each column, its row in the pairing whose entries have the largest product, unless that entry is zero.
///
/// Scaling a row or a column of a square matrix scales every pairing's product alike, so the best stays the best.
pub(super) fn largest_product(entries: &Array2<f64>) -> Vec<Option<usize>> {
    let (rows, columns) = entries.dim();
    let is_read = |row: usize, column: usize| entries.get((row, column)).is_some_and(|it| it.is_normal());
    let cost = |(column, row)| if is_read(row, column) { -entries[[row, column]].ln() } else { UNREAD };
    let mut assignment = Assignment::new(Array2::from_shape_fn((columns, rows.max(columns)), cost));
    for column in 0..columns {
        assignment.add(column);
    }
    let mut row_of = vec![None; columns];
    for (row, column) in assignment.column_of.into_iter().enumerate() {
        if let Some(column) = column.filter(|&column| is_read(row, column)) {
            row_of[column] = Some(row);
        }
    }
    row_of
}

/// The Hungarian method. Prices keep each cost, less the prices of its column and row, at zero for the pairs made so
/// far and above zero for their rivals.
struct Assignment {
    /// By column, then row.
    costs: Array2<f64>,
    column_prices: Vec<f64>,
    row_prices: Vec<f64>,
    column_of: Vec<Option<usize>>,
}

impl Assignment {
    fn new(costs: Array2<f64>) -> Self {
        let (columns, rows) = costs.dim();
        Self {
            costs,
            column_prices: vec![0.0; columns],
            row_prices: vec![0.0; rows],
            column_of: vec![None; rows],
        }
    }

    /// Gives one more column a row, by the cheapest chain of moves that ends in a free row.
    fn add(&mut self, new: usize) {
        let rows = self.row_prices.len();
        let mut distances = vec![f64::INFINITY; rows];
        let mut came_from = vec![None; rows];
        let mut is_settled = vec![false; rows];
        let mut last: Option<usize> = None;

        // Dijkstra's search, through the rows that are taken.
        while let Some(column) = last.map_or(Some(new), |row| self.column_of[row]) {
            let so_far = last.map_or(0.0, |row| distances[row]) - self.column_prices[column];
            for row in (0..rows).filter(|&row| !is_settled[row]) {
                let distance = so_far + self.costs[[column, row]] - self.row_prices[row];
                if distance < distances[row] {
                    distances[row] = distance;
                    came_from[row] = last;
                }
            }
            let open = (0..rows).filter(|&row| !is_settled[row]);
            let nearest = open.min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            let nearest = nearest.expect("there are no fewer rows than columns");
            is_settled[nearest] = true;
            last = Some(nearest);
        }

        // New prices, under which the chain costs nothing.
        let length = last.map_or(0.0, |row| distances[row]);
        self.column_prices[new] += length;
        for row in (0..rows).filter(|&row| is_settled[row]) {
            self.row_prices[row] -= length - distances[row];
            if let Some(column) = self.column_of[row] {
                self.column_prices[column] += length - distances[row];
            }
        }

        // Each column of the chain moves on by one row.
        while let Some(row) = last {
            last = came_from[row];
            self.column_of[row] = last.map_or(Some(new), |before| self.column_of[before]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest product over all ways to give the columns from `column` on a row each.
    fn brute_force(entries: &Array2<f64>, column: usize, taken: u32) -> f64 {
        if column == entries.ncols() {
            return 1.0;
        }
        let free = (0..entries.nrows()).filter(|row| taken >> row & 1 == 0);
        let product = |row| entries[[row, column]] * brute_force(entries, column + 1, taken | 1 << row);
        free.map(product).fold(0.0, f64::max)
    }

    #[test]
    fn the_pairing_is_the_best_of_all() {
        for seed in 0..200 {
            let noise = |at: usize| (((seed * 97 + at) as f64).powi(2) * 0.618).sin();
            let entry = |(row, column)| match noise(7 * row + column) {
                number if number < -0.5 => 0.0,
                number => (20.0 * number).exp(),
            };
            let entries = Array2::from_shape_fn((5 + seed % 2, 5), entry);
            let pairs = largest_product(&entries).into_iter().enumerate();
            let product: f64 =
                pairs.map(|(column, row)| row.map_or(0.0, |row| entries[[row, column]])).product();
            let best = brute_force(&entries, 0, 0);
            assert!((product - best).abs() <= 1e-6 * best, "seed {seed}: {product} against {best}");
        }
    }
}
