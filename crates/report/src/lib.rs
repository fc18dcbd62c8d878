//! Figures, tables, pages and files of results. It takes plain data, and knows no model and no solver.

pub mod arrays;
pub mod csv;
pub mod figure;
pub mod file;
pub mod json;
pub mod numbers;
pub mod page;
pub mod table;
pub mod target;
pub mod words;
