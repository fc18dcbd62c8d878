//! Tests of the library and the command line from the outside. One binary, so that it links once.

mod bad_input;
mod brute_force;
mod cases;
mod command_line;
mod common;
mod davila_schaab;
mod determinacy;
mod hessians;
mod households;
mod library;
mod limits;
mod model_file;
mod nuno_thomas;
mod populations;
mod reference;
mod second_order;
mod shocks;
mod spreadsheets;
mod starts;
mod steady_states;
mod using;
mod vartuzova;
mod written;
