//! The files that seqspace reads: model files and CSV tables. Nothing here solves a model.
//!
//! A reader gives a [`ModelFile`], the typed form of a model. [`Document`] is the reader of JSON. The typed file gives
//! the definition that the crate `blocks` compiles, with each formula labelled by its path, and a [`Locator`] turns such
//! a path into a line and column for messages.

mod error;
mod json;
mod library;
mod limits;
mod model;
mod sheet;
mod text;

pub use error::{CellError, Error, ReadError, RowPlace, ShapeError, SheetError, SyntaxError, UseError};
pub use json::{Document, Locator, Origin, Snapshot, schema};
pub use library::Library;
pub use model::{
    BlockFile, BoundFile, Calibration, GridFile, Guess, Impulse, LabelFile, ListOrNamed, Measures, ModelFile,
    Named, NamesRead, Period, PlannerFile, PlotFile, ProcessFile, Quantity, RiskFile, UnitsFile, WelfareFile,
    evaluate, positive,
};
pub use sheet::{Column, DatedRow, Sheet, Values, is_table};
