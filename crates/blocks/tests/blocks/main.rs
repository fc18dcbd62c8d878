//! The block graph, through its public interface.

mod bad_input;
mod cancelling;
mod closed_forms;
mod horizon;
mod households;
mod models;
mod random_graphs;
mod steady_state;
mod structure;
