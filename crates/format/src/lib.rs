//! The files that seqspace reads.
