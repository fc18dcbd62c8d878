//! Linear algebra for seqspace.
