//! A command's result, as Python's dictionaries and NumPy's arrays.

use ndarray::ArrayD;
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use seqspace::commands::{Report, ResultShape, render};
use seqspace::{Figure, Line, Panel};
use seqspace_report::json::{Field, Fields};
use seqspace_report::{csv, figure};
use serde_json::{Map, Value, json};

use crate::error::NativeError;

/// The keys of the JSON object, the figure or `None`, the table and the CSV text.
pub type Parts<'py> = (Bound<'py, PyDict>, Bound<'py, PyAny>, String, String);

/// All that a command has to say. It is made on the solver's thread, so that little is left to do under the GIL.
#[derive(Default)]
pub struct Answer {
    /// The JSON object, with an empty object in place of each group of large arrays.
    values: Map<String, Value>,
    /// Each large array, after the keys that lead to it.
    arrays: Vec<(Vec<String>, ArrayD<f64>)>,
    figure: Value,
    table: String,
    csv: String,
}

impl Answer {
    pub fn of_fields(fields: Fields) -> Self {
        let mut answer = Self::default();
        for (key, field) in fields {
            let value = match field {
                Field::Value(value) => value,
                Field::Arrays(arrays) => {
                    for named in arrays {
                        let keys = [key].into_iter().chain(named.names).map(str::to_owned).collect();
                        answer.arrays.push((keys, named.array.as_standard_layout().into_owned()));
                    }
                    json!({})
                }
            };
            answer.values.insert(key.to_owned(), value);
        }
        answer
    }

    /// The numbers and the figure. A table or CSV text would take longer than many a kept session's solve.
    pub fn of_numbers(report: &dyn Report) -> Result<Self, NativeError> {
        let figure = report.figure()?.as_ref().map(figure_json).into();
        Ok(Self { figure, ..Self::of_fields(report.fields()) })
    }

    /// The whole answer, once any file has been written.
    pub fn of_command(report: &dyn Report) -> Result<Self, NativeError> {
        let destination = &report.findings().job.destination;
        let mut answer = Self { table: report.table(), ..Self::of_numbers(report)? };
        // The text of matrices would take longer than their solution.
        if matches!(destination.shape, ResultShape::Tables | ResultShape::Paths) {
            let mut bytes = Vec::new();
            csv::write(&mut bytes, report.csv()).expect("a command's rows are as long as their header");
            answer.csv = String::from_utf8(bytes).expect("cells are text");
        }
        if destination.is_file() {
            destination.save(&render(report)?)?;
        }
        report.verdict()?;
        Ok(answer)
    }

    pub fn into_parts(self, py: Python<'_>) -> PyResult<Parts<'_>> {
        let fields = dictionary(py, &self.values)?;
        for (keys, array) in self.arrays {
            let (last, outer) = keys.split_last().expect("an array is under its field's key");
            let mut within = fields.clone().into_any();
            for key in outer {
                within = within.call_method1("setdefault", (key, PyDict::new(py)))?;
            }
            // NumPy adopts the array's memory, without a copy.
            within.set_item(last, array.into_pyarray(py))?;
        }
        Ok((fields, object(py, &self.figure)?, self.table, self.csv))
    }
}

fn dictionary<'py>(py: Python<'py>, entries: &Map<String, Value>) -> PyResult<Bound<'py, PyDict>> {
    let dictionary = PyDict::new(py);
    for (key, value) in entries {
        dictionary.set_item(key, object(py, value)?)?;
    }
    Ok(dictionary)
}

/// A list of real numbers becomes an array. A list of dates stays a list, and so does an empty one.
fn object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Number(number) if number.is_f64() => number.as_f64().into_bound_py_any(py),
        Value::Number(number) => number.as_i128().into_bound_py_any(py),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Object(entries) => Ok(dictionary(py, entries)?.into_any()),
        Value::Array(entries) if !entries.is_empty() && entries.iter().all(Value::is_f64) => {
            Ok(Vec::from_iter(entries.iter().filter_map(Value::as_f64)).into_pyarray(py).into_any())
        }
        Value::Array(entries) => {
            let entries = entries.iter().map(|entry| object(py, entry)).collect::<PyResult<Vec<_>>>()?;
            Ok(PyList::new(py, entries)?.into_any())
        }
    }
}

/// All that Matplotlib needs to draw `figure`.
fn figure_json(figure: &Figure) -> Value {
    let line = |line: &Line| json!({ "label": line.label, "x": line.x, "y": line.y });
    let panel = |panel: &Panel| {
        json!({
            "title": panel.title,
            "x_label": panel.x_label,
            "y_label": panel.y_label,
            "baseline": panel.baseline,
            "lines": Value::from_iter(panel.lines.iter().map(line)),
        })
    };
    let legend = figure::legend(figure).into_iter();
    let strokes =
        legend.map(|(label, stroke)| (label, json!({ "colour": stroke.colour, "dashes": stroke.dashes })));
    json!({
        "title": figure.title,
        "columns": figure::columns(figure),
        "strokes": Value::from_iter(strokes),
        "panels": Value::from_iter(figure.panels.iter().map(panel)),
    })
}
