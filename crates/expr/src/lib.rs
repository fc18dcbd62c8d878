//! The expression language of seqspace.
