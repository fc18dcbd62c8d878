//! Errors, as the package's exceptions.

use pyo3::prelude::*;
use seqspace::ErrorKind;
use seqspace::commands::CommandError;

/// An error on its way to Python. It can be made without the GIL.
pub struct NativeError {
    pub kind: ErrorKind,
    pub message: String,
}

impl From<CommandError> for NativeError {
    fn from(error: CommandError) -> Self {
        Self { kind: error.kind(), message: error.to_string() }
    }
}

impl From<seqspace::Error> for NativeError {
    fn from(error: seqspace::Error) -> Self {
        Self { kind: error.kind(), message: error.to_string() }
    }
}

/// The exception of the package that stands for this error.
pub fn exception(error: impl Into<NativeError>) -> PyErr {
    let NativeError { kind, message } = error.into();
    let class = if kind == ErrorKind::BadInput { "InputError" } else { "SolutionError" };
    Python::attach(|py| {
        let raised = py.import("seqspace").and_then(|package| package.call_method1(class, (message,)));
        raised.map_or_else(|error| error, PyErr::from_value)
    })
}

/// An `InputError` with this message.
pub fn bad_input(message: String) -> PyErr {
    exception(NativeError { kind: ErrorKind::BadInput, message })
}
