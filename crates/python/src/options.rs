//! A call's keywords, as Rust values. The package has already given each its type, and left out the empty ones.

use std::fmt::Display;
use std::str::FromStr;

use numpy::PyReadonlyArray1;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};
use seqspace::commands::{Given, Series, Values};

use crate::error::bad_input;

/// The keywords that have not been read yet.
pub struct Options<'py>(Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub fn new(options: &Bound<'py, PyDict>) -> PyResult<Self> {
        options.copy().map(Self)
    }

    /// Refuses any keyword that `command` has not read.
    pub fn finish(self, command: &str) -> PyResult<()> {
        let unread: Vec<String> = self.0.keys().extract()?;
        if unread.is_empty() {
            return Ok(());
        }
        Err(bad_input(format!("`{command}` does not take {}; see its signature", unread.join(", "))))
    }

    pub fn one<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Option<T>> {
        self.take(key, extract)
    }

    pub fn list<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Vec<T>> {
        self.each(key, extract)
    }

    pub fn flag(&self, key: &str) -> PyResult<bool> {
        Ok(self.one(key)? == Some(true))
    }

    /// A dictionary's entries, in order.
    pub fn named<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Vec<(String, T)>> {
        let entries = self.take(key, |values| extract(&values.cast::<PyDict>()?.items().into_any()))?;
        Ok(entries.unwrap_or_else(Vec::new))
    }

    /// A choice by its name, such as a method.
    pub fn choice<T: FromStr<Err: Display>>(&self, key: &str) -> PyResult<Option<T>> {
        self.one::<String>(key)?.map(|name| parse(&name)).transpose()
    }

    /// Texts that each describe a value, such as a coefficient with its limits.
    pub fn parsed<T: FromStr<Err: Display>>(&self, key: &str) -> PyResult<Vec<T>> {
        self.list::<String>(key)?.iter().map(|text| parse(text)).collect()
    }

    /// One input, as text or as series.
    pub fn input<Text: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Option<Given<Text>>> {
        self.take(key, given)
    }

    /// Shocks or distributions, each as text or as series.
    pub fn inputs(&self, key: &str) -> PyResult<Vec<Given>> {
        self.each(key, given)
    }

    fn each<T>(&self, key: &str, read: fn(&Bound<'py, PyAny>) -> PyResult<T>) -> PyResult<Vec<T>> {
        let entries = self.take(key, |list| list.try_iter()?.map(|entry| read(&entry?)).collect())?;
        Ok(entries.unwrap_or_else(Vec::new))
    }

    fn take<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Bound<'py, PyAny>) -> PyResult<T>,
    ) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(key)? else { return Ok(None) };
        self.0.del_item(key)?;
        read(&value).map(Some).map_err(|cause| bad_input(format!("cannot read {key}: {cause}")))
    }
}

fn extract<'py, T: FromPyObjectOwned<'py>>(value: &Bound<'py, PyAny>) -> PyResult<T> {
    value.extract().map_err(Into::into)
}

fn parse<T: FromStr<Err: Display>>(text: &str) -> PyResult<T> {
    text.parse().map_err(|cause: T::Err| bad_input(cause.to_string()))
}

/// Series come as a tuple of their label, their named arrays, and whether they are a table.
fn given<'py, Text: FromPyObjectOwned<'py>>(value: &Bound<'py, PyAny>) -> PyResult<Given<Text>> {
    if !value.is_instance_of::<PyTuple>() {
        return extract(value).map(Given::Text);
    }
    let (label, named, is_table): (String, Vec<(String, Bound<'py, PyAny>)>, bool) = extract(value)?;
    let column = |(name, cells)| Ok((name, values(&cells)?));
    let columns = named.into_iter().map(column).collect::<PyResult<_>>()?;
    Ok(Given::Series(Series { label, columns, is_table }))
}

/// A series is an array of numbers, or a list of strings.
fn values(cells: &Bound<'_, PyAny>) -> PyResult<Values> {
    if cells.is_instance_of::<PyList>() {
        return extract(cells).map(Values::Texts);
    }
    let array: PyReadonlyArray1<f64> = extract(cells)?;
    Ok(Values::Numbers(array.as_array().to_vec()))
}
