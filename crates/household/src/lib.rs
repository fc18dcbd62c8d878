//! The household language of seqspace.
