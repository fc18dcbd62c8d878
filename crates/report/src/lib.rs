//! Figures, tables, pages and array files.
