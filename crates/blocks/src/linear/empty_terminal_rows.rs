//! Last dates at which a system says nothing.
//!
//! An unknown that acts only with a lag, as a nominal rate that is set a period ahead, moves nothing from its last
//! dates, and an adjoint equation for it is empty there. A 1 where such a row and column meet holds the unknown at
//! its steady state.

/// Where empty rows and columns meet, in the last quarter of each of `count` paths that follow one another.
pub(super) fn empty_terminal_rows(
    count: usize,
    horizon: usize,
    is_empty_row: impl Fn(usize) -> bool,
    is_empty_column: impl Fn(usize) -> bool,
) -> Vec<(usize, usize)> {
    let ends = (1..=count).map(|path| (path * horizon - horizon / 4..path * horizon).rev());
    let rows = ends.clone().flat_map(|end| end.take_while(|&at| is_empty_row(at)));
    rows.zip(ends.flat_map(|end| end.take_while(|&at| is_empty_column(at)))).collect()
}
