//! What every solving command is given, and what it works on once that is checked.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use seqspace_format::NamesRead;
use seqspace_report::words::printable;

use super::destination::{Destination, Output, ResultShape};
use super::plot::PlotRequest;
use super::series::Given;
use crate::commands::error::CommandError;
use crate::{
    Error, Figure, Model, Progress, Quantity, Response, Settings, Shock, SteadyState, Structure, Warning,
};

/// Hears of each step of a solver.
pub type Listener = Box<dyn Fn(&Progress) + Send + Sync>;

/// The model, how to solve it, and where its results go.
pub struct Setup {
    /// A model file, or the name of a bundled model.
    pub name: PathBuf,
    pub source: ModelSource,
    pub settings: Settings,
    /// Whether tables show every variable, not only those of the model's `report`.
    pub shows_all: bool,
    pub output: Output,
    pub invocation: Invocation,
    pub listener: Option<Listener>,
}

pub enum ModelSource {
    /// Load the model by its name, and change it.
    Load(Changes),
    /// The caller has loaded and changed it.
    Loaded(Box<Model>),
}

/// What to change in a model. Each value is a number or a formula.
#[derive(Default)]
pub struct Changes {
    pub variants: Vec<String>,
    pub parameters: Vec<(String, String)>,
    pub guesses: Vec<(String, String)>,
}

/// What the user typed, which a page repeats so that it can be computed again.
pub enum Invocation {
    /// The words after the program's name.
    CommandLine(Vec<String>),
    /// An expression.
    Python(String),
}

/// A checked model, and where its results go.
pub struct Job {
    pub(crate) model: Model,
    pub(crate) structure: Structure,
    pub(crate) settings: Settings,
    /// What headings call the model.
    pub(crate) title: String,
    /// The variables that tables show.
    pub(crate) shown: Vec<String>,
    pub(crate) plot: PlotRequest,
    pub(crate) invocation: Invocation,
    pub destination: Destination,
    /// What the model and the request so far read. A formula of the request may be a parameter's only reader.
    names_read: Mutex<NamesRead>,
}

impl Changes {
    /// Applies the variants, and then the values.
    ///
    /// # Errors
    ///
    /// If a variant or a parameter is unknown, or cannot be set.
    pub fn apply(&self, model: &mut Model) -> Result<(), Error> {
        model.set_variants(&self.variants)?;
        for (name, value) in &self.parameters {
            model.set(name, value.as_str())?;
        }
        for (name, start) in &self.guesses {
            model.set_guess(name, start.as_str());
        }
        Ok(())
    }
}

/// A model's file and every file that it uses, as one text. It leaves out what has been set since loading.
pub fn snapshot(model: &Model) -> Option<String> {
    model.snapshot()
}

/// Loads a [`snapshot`], which reads no file.
///
/// # Errors
///
/// If the text is not a snapshot of this version.
pub fn from_snapshot(text: &str) -> Result<Model, Error> {
    Model::from_snapshot(text)
}

impl Job {
    /// Does everything that can fail quickly, before any solver runs.
    pub(crate) fn new(setup: Setup, shape: ResultShape) -> Result<Arc<Self>, CommandError> {
        Self::checked(setup, shape).map(Arc::new)
    }

    /// The job of a command that draws its paths, if it is going to have any.
    pub(crate) fn plotting(
        setup: Setup,
        plot: &PlotRequest,
        has_paths: bool,
    ) -> Result<Arc<Self>, CommandError> {
        let job = Self::checked(setup, ResultShape::Paths)?;
        plot.check(job.destination.format, has_paths)?;
        job.model.check_plot(&plot.options())?;
        Ok(Arc::new(Self { plot: plot.clone(), ..job }))
    }

    fn checked(setup: Setup, shape: ResultShape) -> Result<Self, CommandError> {
        let stop = setup.output.stop.clone();
        let destination = Destination::new(setup.output, shape)?;
        destination.spare(&setup.name)?;
        let mut model = match setup.source {
            ModelSource::Loaded(model) => *model,
            ModelSource::Load(changes) => {
                let mut model = Model::load(&setup.name)?;
                changes.apply(&mut model)?;
                model
            }
        };
        for path in model.paths() {
            destination.spare(path)?;
        }
        destination.spare_models()?;
        let structure = model.check()?;
        if let Some(listener) = setup.listener {
            model.on_progress(listener);
        }
        if let Some(stop) = stop {
            model.stop_when(stop);
        }
        let shows_all = setup.shows_all || model.reported().is_empty();
        Ok(Self {
            shown: if shows_all { structure.variables() } else { model.reported() }.to_vec(),
            title: printable(model.title().unwrap_or(&setup.name.to_string_lossy())),
            names_read: Mutex::new(model.names_read()),
            model,
            structure,
            settings: setup.settings,
            plot: PlotRequest::default(),
            invocation: setup.invocation,
            destination,
        })
    }

    /// The horizon that the work starts with.
    pub(crate) fn horizon(&self) -> usize {
        self.model.first_horizon(&self.settings)
    }

    /// Remembers that the request has these formulas.
    pub(crate) fn note_formulas(&self, formulas: impl IntoIterator<Item = impl Into<Quantity>>) {
        let formulas: Vec<Quantity> = formulas.into_iter().map(Into::into).collect();
        self.names_read.lock().unwrap_or_else(PoisonError::into_inner).add_quantities(&formulas);
    }

    /// A warning for each parameter that neither the model nor the request reads.
    pub(crate) fn unread_parameters(&self) -> Vec<Warning> {
        self.model.unread_parameters(&self.names_read.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Reads each shock.
    pub(crate) fn shocks(&self, given: &[Given]) -> Result<Vec<Shock>, CommandError> {
        let read = |given: &Given| match given {
            Given::Text(spec) => {
                self.destination.spare(spec)?;
                let shock = self.model.shock(spec)?;
                self.note_formulas(shock.quantities().cloned());
                Ok(shock)
            }
            Given::Series(series) => series.shock(&self.model),
        };
        given.iter().map(read).collect()
    }

    /// Reads shocks that add.
    pub(crate) fn total_shock(&self, given: &[Given]) -> Result<Shock, CommandError> {
        Ok(self.shocks(given)?.into_iter().sum())
    }

    /// Overlays `responses`, which are deviations from `steady`. It draws `names` unless the request chooses others.
    /// `subject` follows the model's name in the title.
    pub(crate) fn figure(
        &self,
        subject: &str,
        names: &[String],
        steady: &SteadyState,
        responses: &[(&str, &Response)],
    ) -> Result<Option<Figure>, Error> {
        let Some((_, first)) = responses.first().filter(|_| !self.plot.is_hidden) else { return Ok(None) };
        let mut options = self.plot.options();
        if self.plot.variables.is_empty() {
            options = options.variables(names.iter().filter(|name| first.path(name).is_ok()));
        }
        let figure = self.model.figure(steady, responses, &options)?;
        Ok(Some(Figure::new(&format!("{}: {subject}", self.title), figure.panels)))
    }
}
