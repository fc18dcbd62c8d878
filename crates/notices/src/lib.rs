//! What seqspace says besides its answers.
