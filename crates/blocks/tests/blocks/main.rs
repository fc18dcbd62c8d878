//! The block graph, through its public interface.

mod bad_input;
mod closed_forms;
mod households;
mod models;
mod random_graphs;
mod steady_state;
mod structure;
