//! seqspace
fn main() {}
