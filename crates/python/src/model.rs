//! A loaded model.

use std::path::PathBuf;

use pyo3::prelude::*;
use seqspace::commands::{self, Changes};

use crate::error::exception;

#[pyclass(frozen, module = "seqspace._native")]
pub struct Model(pub seqspace::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(name_or_path: PathBuf) -> PyResult<Self> {
        seqspace::Model::load(name_or_path).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        seqspace::Model::from_json(text).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn from_snapshot(text: &str) -> PyResult<Self> {
        commands::from_snapshot(text).map(Self).map_err(exception)
    }

    fn snapshot(&self) -> Option<String> {
        commands::snapshot(&self.0)
    }

    /// A copy with these choices, whose equations have been checked.
    fn configured(
        &self,
        variants: Vec<String>,
        parameters: Vec<(String, String)>,
        guesses: Vec<(String, String)>,
    ) -> PyResult<Self> {
        let mut model = self.0.clone();
        Changes { variants, parameters, guesses }.apply(&mut model).map_err(exception)?;
        model.check().map_err(exception)?;
        Ok(Self(model))
    }

    fn title(&self) -> Option<&str> {
        self.0.title()
    }

    fn description(&self) -> Option<&str> {
        self.0.description()
    }

    fn shock_names(&self) -> Vec<&str> {
        self.0.shock_names().collect()
    }

    fn variant_names(&self) -> Vec<&str> {
        self.0.variant_names().collect()
    }
}
