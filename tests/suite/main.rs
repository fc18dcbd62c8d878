//! Tests of the library and the command line from the outside. One binary, so that it links once.

mod bad_input;
mod brute_force;
mod command_line;
mod common;
mod library;
mod model_file;
mod reference;
mod shocks;
