//! One entry of each of several directions, by which to measure it.

use seqspace_linalg::axpy;

/// Gauss-Jordan elimination, in the order given. Each direction ends with a 1 at its anchor, where the others have 0.
/// Returns the anchors, each with the size of the entry that was there: a small one means nearly dependent directions.
pub(super) fn anchor(directions: &mut [Vec<f64>]) -> Vec<(usize, f64)> {
    let mut anchors = Vec::new();
    for k in 0..directions.len() {
        let own = directions[k].clone();
        let largest = (0..own.len()).max_by(|a, b| own[*a].abs().total_cmp(&own[*b].abs()));
        let anchor = largest.expect("a direction has entries");
        for (other, direction) in directions.iter_mut().enumerate().filter(|_| own[anchor] != 0.0) {
            let factor = (direction[anchor] - f64::from(other == k)) / own[anchor];
            axpy(direction, -factor, &own);
        }
        anchors.push((anchor, own[anchor].abs()));
    }
    anchors
}
