//! Units in which a system's rows and columns are of one size.

/// Scales that bring the largest of the `(row, column, size)` in each of `count` rows, then in each column, near 1.
/// They are powers of two, so they round nothing. An empty row or column has the scale 1.
pub(crate) fn equilibrate(count: usize, sizes: &[(usize, usize, f64)]) -> (Vec<f64>, Vec<f64>) {
    let scales = |entries: &mut dyn Iterator<Item = (usize, f64)>| -> Vec<f64> {
        let mut largest = vec![0.0; count];
        for (at, size) in entries {
            largest[at] = size.max(largest[at]);
        }
        let scale = |size: f64| if size.is_normal() { (-size.log2().round()).exp2() } else { 1.0 };
        largest.into_iter().map(scale).collect()
    };
    let rows = scales(&mut sizes.iter().map(|&(i, _, size)| (i, size)));
    let columns = scales(&mut sizes.iter().map(|&(i, j, size)| (j, rows[i] * size)));
    (rows, columns)
}
