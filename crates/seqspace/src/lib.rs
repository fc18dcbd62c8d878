//! seqspace
