//! The block graph of seqspace: steady states and paths.
