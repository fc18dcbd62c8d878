//! Answers and errors, as Python takes them.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use seqspace::ErrorKind;
use seqspace::cli::host::{Answer, Refusal};

/// An array's keys in the JSON object, its shape, and its entries row by row, which NumPy adopts without a copy.
type Array<'py> = (Vec<String>, Vec<usize>, Bound<'py, PyByteArray>);

/// The JSON object, its large arrays, the table and the CSV text.
pub type Parts<'py> = (String, Vec<Array<'py>>, String, String);

pub fn parts(py: Python<'_>, answer: Answer) -> PyResult<Parts<'_>> {
    const WIDTH: usize = size_of::<f64>();
    let mut arrays = Vec::new();
    for (keys, array) in answer.arrays {
        let bytes = PyByteArray::new_with(py, array.len() * WIDTH, |bytes| {
            let slots = bytes.as_chunks_mut::<WIDTH>().0;
            slots.iter_mut().zip(&array).for_each(|(slot, entry)| *slot = entry.to_ne_bytes());
            Ok(())
        })?;
        arrays.push((keys, array.shape().to_vec(), bytes));
    }
    Ok((answer.json.to_string(), arrays, answer.table, answer.csv))
}

/// The exception of the package that stands for this failure.
pub fn exception(failure: impl Into<Refusal>) -> PyErr {
    let Refusal { kind, message } = failure.into();
    let class = if kind == ErrorKind::BadInput { "InputError" } else { "SolutionError" };
    Python::attach(|py| {
        let raised = py.import("seqspace").and_then(|package| package.call_method1(class, (message,)));
        raised.map_or_else(|failure| failure, PyErr::from_value)
    })
}
