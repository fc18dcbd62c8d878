//! A model: where it comes from, and what can be changed before it is solved.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use seqspace_blocks::{AdaptiveSolver, Role, System, Work, check_memory, check_memory_for_hessians};
use seqspace_format::{
    Document, Library, ModelFile, Named, NamesRead, Origin, PlannerFile, PlotFile, RiskFile,
};
use seqspace_ramsey::Economy;

use crate::error::{InnerError, NameKind, UnknownName, find};
use crate::file;

use crate::error::PlanError;
use crate::{Dynamics, Error, Progress, Quantity, Settings, Shock, SteadyState, Structure, Warning, shock};

/// The files of `models/`, compiled in.
pub(crate) const LIBRARY: Library = Library(include!(concat!(env!("OUT_DIR"), "/bundled.rs")));
/// The dates of a path if neither the file nor the settings give them: 75 years of quarters.
const DEFAULT_HORIZON: usize = 300;

/// A model's equations and parameters.
///
/// Loading checks the file's shape. The equations are checked by [`Model::check`], or when they are first needed.
///
/// ```
/// let mut model = seqspace::Model::from_json(r#"{
///     "parameters": { "rho": 0.5, "e": 1 },
///     "unknowns": ["x"],
///     "conditions": ["x = rho * x(-1) + e"]
/// }"#)?;
/// model.set("rho", 0.75)?;
/// assert!((model.steady_state()?.value("x")? - 4.0).abs() < 1e-10);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    /// The JSON that variants patch. A model composed in Rust has none.
    document: Option<Document>,
    /// The variants that were chosen.
    variants: Vec<String>,
    file: ModelFile,
    values: Named<Quantity>,
    starts: Named<Quantity>,
    progress: seqspace_blocks::Progress,
    system: OnceLock<System>,
    read_by_file: OnceLock<NamesRead>,
}

impl Model {
    /// Loads the file at this path or, if there is none, the bundled model of this name.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = name_or_path.as_ref();
        let name = path.to_string_lossy();
        if !path.is_file() && LIBRARY.text(&name).is_some() {
            Self::bundled(&name)
        } else if path.exists() || path.components().count() > 1 {
            Self::from_path(path)
        } else {
            Err(Error::new(UnknownName::new(NameKind::Model, &name, LIBRARY.models())))
        }
    }

    /// Loads a model that ships with the library.
    pub fn bundled(name: &str) -> Result<Self, Error> {
        let unknown = || Error::new(UnknownName::new(NameKind::BundledModel, name, LIBRARY.models()));
        Self::parse(name, LIBRARY.text(name).ok_or_else(unknown)?)
    }

    /// The names of the bundled models.
    pub fn bundled_names() -> impl Iterator<Item = &'static str> {
        LIBRARY.models()
    }

    /// The names of the library's households, which a block can `use`.
    pub fn library_names() -> impl Iterator<Item = &'static str> {
        LIBRARY.households()
    }

    /// The text of a bundled model or of a library household, to copy and change.
    pub fn bundled_json(name: &str) -> Result<&'static str, Error> {
        let known = LIBRARY.models().chain(LIBRARY.households());
        let text = LIBRARY.text(name).or_else(|| LIBRARY.household(name));
        text.ok_or_else(|| Error::new(UnknownName::new(NameKind::BundledModel, name, known)))
    }

    /// Loads a model file.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_document(Document::read(path.as_ref(), LIBRARY).map_err(Error::new)?)
    }

    /// The JSON Schema of model files, with which an editor completes and checks them.
    pub fn schema() -> String {
        seqspace_format::schema()
    }

    /// Reads the text of a model file. The paths that it uses start from the working directory.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        Self::parse("the model", text)
    }

    /// The model's file and every file that it uses, as one text. A model composed in Rust has none.
    ///
    /// It leaves out what has been set since loading.
    pub(crate) fn snapshot(&self) -> Option<String> {
        serde_json::to_string(&self.document.as_ref()?.snapshot()).ok()
    }

    /// Loads a [snapshot](Model::snapshot), which reads no file.
    pub(crate) fn from_snapshot(text: &str) -> Result<Self, Error> {
        Self::from_document(Document::from_snapshot(text, LIBRARY).map_err(Error::new)?)
    }

    fn parse(label: &str, text: &str) -> Result<Self, Error> {
        Self::from_document(
            Document::parse(label, text, Origin::working_directory(), LIBRARY).map_err(Error::new)?,
        )
    }

    fn from_document(document: Document) -> Result<Self, Error> {
        let file = document.with_variants(&[]).map_err(Error::new)?;
        Ok(Self { document: Some(document), ..Self::from_file(file) })
    }

    pub(crate) fn from_file(file: ModelFile) -> Self {
        Self {
            document: None,
            variants: Vec::new(),
            file,
            values: Named::default(),
            starts: Named::default(),
            progress: Default::default(),
            system: OnceLock::new(),
            read_by_file: OnceLock::new(),
        }
    }

    /// A short name for people.
    pub fn title(&self) -> Option<&str> {
        self.file.title.as_deref()
    }

    /// What the model is, and where it comes from.
    pub fn description(&self) -> Option<&str> {
        self.file.description.as_deref()
    }

    /// The number of dates that the file asks for in a path, or 300.
    pub fn horizon(&self) -> usize {
        self.file.horizon.unwrap_or(DEFAULT_HORIZON)
    }

    /// The dynamics around `steady`. Nothing is computed yet.
    pub fn dynamics(&self, steady: &SteadyState, settings: &Settings) -> Result<Dynamics, Error> {
        self.solver(steady, settings).map(Dynamics::new)
    }

    pub(crate) fn solver(&self, steady: &SteadyState, settings: &Settings) -> Result<AdaptiveSolver, Error> {
        let mut solver = steady.solver(self.first_horizon(settings), settings)?;
        solver.may_lengthen = settings.horizon.or(self.file.horizon).is_none();
        Ok(solver)
    }

    /// The horizon that work under these settings starts with.
    pub(crate) fn first_horizon(&self, settings: &Settings) -> usize {
        settings.horizon.unwrap_or(self.horizon())
    }

    /// The variables that the file picks for tables. It may pick none.
    pub fn reported(&self) -> &[String] {
        &self.file.report
    }

    /// The names of the file's shocks.
    pub fn shock_names(&self) -> impl Iterator<Item = &str> {
        self.file.shocks.names()
    }

    /// The names of the file's variants.
    pub fn variant_names(&self) -> impl Iterator<Item = &str> {
        self.file.variants.names()
    }

    /// Gives a parameter a new number or formula. Parameters whose formulas read it follow.
    ///
    /// A name that is not a parameter, or that the steady state solves for, is an error.
    pub fn set(&mut self, name: &str, value: impl Into<Quantity>) -> Result<(), Error> {
        self.check_settable(name)?;
        self.values.set(name, value.into());
        self.system.take();
        Ok(())
    }

    /// Starts the search for an unknown or a calibrated parameter at another number or formula. Its bounds stay.
    ///
    /// The name and the bounds are checked with the equations.
    pub fn set_guess(&mut self, name: &str, start: impl Into<Quantity>) {
        self.starts.set(name, start.into());
        self.system.take();
    }

    /// Each unknown and calibrated parameter, with the start of its search and the range that it keeps within.
    pub fn guesses(&self) -> Result<Vec<(String, f64, RangeInclusive<f64>)>, Error> {
        let searches = self.system()?.searches();
        Ok(searches
            .map(|(name, search)| (name.to_owned(), search.start, search.lower..=search.upper))
            .collect())
    }

    /// Applies these variants in order, in place of the default variant and of any earlier choice.
    ///
    /// Values given to [`Model::set`] still hold. After an error the model is unchanged.
    pub fn set_variants(&mut self, names: &[impl AsRef<str>]) -> Result<(), Error> {
        let names: Vec<String> = names.iter().map(|name| name.as_ref().to_owned()).collect();
        let file = match (&self.document, names.first()) {
            (Some(document), _) => document.with_variants(&names).map_err(Error::new)?,
            (None, Some(name)) => return Err(Error::new(UnknownName::new(NameKind::Variant, name, []))),
            (None, None) => return Ok(()),
        };
        let changed = Self {
            file,
            variants: names,
            system: OnceLock::new(),
            read_by_file: OnceLock::new(),
            ..self.clone()
        };
        changed.values.names().try_for_each(|name| changed.check_settable(name))?;
        *self = changed;
        Ok(())
    }

    /// Calls `listener` at each step of the work on this model and on its dynamics.
    pub fn on_progress(&mut self, listener: impl Fn(&Progress) + Send + Sync + 'static) {
        self.progress.listen(move |event| listener(&Progress(event)));
    }

    /// Makes the work on this model and on its dynamics fail at its next step, once `stop` is set.
    pub(crate) fn stop_when(&mut self, stop: Arc<AtomicBool>) {
        self.progress.stop_when(stop);
    }

    /// Checks every name and equation and sorts the blocks, without solving anything.
    pub fn check(&self) -> Result<Structure, Error> {
        Ok(Structure::new(self.system()?))
    }

    /// Reads a shock as the command line does: the name of one in the file, a description such as
    /// `Z=0.01,rho=0.8,start=4`, or the path of a CSV file. Its inputs must be parameters that can move.
    pub fn shock(&self, spec: &str) -> Result<Shock, Error> {
        let shock = shock::read(spec, &self.file.shocks, self.system()?)?;
        self.check_shock(&shock)?;
        Ok(shock)
    }

    /// Refuses a shock to anything but parameters that can move.
    pub(crate) fn check_shock(&self, shock: &Shock) -> Result<(), Error> {
        Ok(shock.check(self.system()?, self.file.planner.is_some())?)
    }

    /// Refuses work that is past the limit on the horizon or on memory, without solving anything.
    ///
    /// Each solver makes this check itself; calling it first saves the wait for a steady state.
    pub(crate) fn check_size(&self, work: Work) -> Result<(), Error> {
        check_memory(self.system()?, work).map_err(Error::new)
    }

    /// As [`Self::check_size`], for the Hessians of `block`, or else in general equilibrium.
    pub(crate) fn check_hessians(
        &self,
        horizon: usize,
        block: Option<&str>,
        inputs: &[&str],
        outputs: &[&str],
        dates: crate::Dates,
    ) -> Result<(), Error> {
        check_memory_for_hessians(self.system()?, horizon, block, [inputs, outputs], dates.inner())
            .map_err(Error::new)
    }

    /// Solves and calibrates the steady state.
    pub fn steady_state(&self) -> Result<SteadyState, Error> {
        self.check_size(Work::SteadyState)?;
        let mut steady = SteadyState::solve(self.system()?, &self.progress)?;
        for warning in self.unread_parameters(&self.names_read()) {
            steady.warn(warning);
        }
        Ok(steady)
    }

    /// A warning for each parameter that is not among the names `read`.
    pub(crate) fn unread_parameters(&self, read: &NamesRead) -> Vec<Warning> {
        Warning::collect(read.unread_in(&self.file))
    }

    /// What the model reads in any of its variants, and what the values and guesses that have been set read.
    pub(crate) fn names_read(&self) -> NamesRead {
        let mut read = self.read_by_file.get_or_init(|| self.scan_file()).clone();
        read.add_parameters(&self.values);
        read.add_quantities(self.starts.iter().map(|(_, start)| start));
        read
    }

    fn scan_file(&self) -> NamesRead {
        let mut read = NamesRead::default();
        read.add_file(&self.file);
        // Writing out every variant takes time, which most models can be spared.
        if let Some(document) = self.document.as_ref().filter(|_| !read.unread_in(&self.file).is_empty()) {
            for alternative in document.alternatives(&self.variants) {
                read.add_file(&alternative);
            }
        }
        read
    }

    /// The files on disk that it uses.
    pub(crate) fn paths(&self) -> Vec<&Path> {
        self.document.as_ref().map(Document::used_paths).unwrap_or_default()
    }

    pub(crate) fn has_equations(&self) -> bool {
        self.file.has_equations()
    }

    pub(crate) fn planner(&self) -> Result<&PlannerFile, Error> {
        self.system()?;
        self.file.planner.as_ref().ok_or_else(|| Error::new(PlanError::NoPlanner))
    }

    /// Each definition and condition that is in no block, with the names that it reads.
    pub(crate) fn loose_equations(&self) -> Result<Vec<(String, Vec<String>)>, Error> {
        Ok(self.system()?.loose_equations())
    }

    pub(crate) fn plot_file(&self) -> &PlotFile {
        &self.file.plot
    }

    pub(crate) fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.file.parameters.names().chain(self.file.steady_state.solve_for.names())
    }

    /// Every parameter and variable.
    pub(crate) fn names(&self) -> Result<Vec<&str>, InnerError> {
        Ok(self.system()?.variables().map(|(name, _)| name).collect())
    }

    pub(crate) fn risk_file(&self) -> Option<&RiskFile> {
        self.file.risk.as_ref()
    }

    /// The economy that the planner faces, calibrated at `steady`.
    pub(crate) fn economy(&self, steady: &SteadyState) -> Result<Economy, Error> {
        let planner = file::planner(self.planner()?, &steady.solution)?;
        Economy::new(&steady.solution, &planner, &steady.progress).map_err(Error::new)
    }

    fn check_settable(&self, name: &str) -> Result<(), InnerError> {
        let owned = || name.to_owned();
        if self.file.steady_state.solve_for.get(name).is_some() {
            return Err(InnerError::SetCalibrated { name: owned() });
        }
        let Err(unknown) = find(NameKind::Parameter, name, self.file.parameters.iter()) else {
            return Ok(());
        };
        let mut variables = self.system().into_iter().flat_map(System::variables);
        if variables.any(|(known, role)| known == name && role != Role::Parameter) {
            return Err(InnerError::SetVariable { name: owned() });
        }
        Err(unknown)
    }

    fn system(&self) -> Result<&System, InnerError> {
        if let Some(system) = self.system.get() {
            return Ok(system);
        }
        // A model composed in Rust has no lines to point at.
        let locator = self.document.as_ref().map(|it| it.locator(&self.variants)).unwrap_or_default();
        let system = locator.compile(&self.file, &self.values, &self.starts)?;
        Ok(self.system.get_or_init(|| system))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Model")
            .field("title", &self.title())
            .field("set", &self.values)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bundled_model_fits_at_a_long_horizon() {
        for name in Model::bundled_names() {
            let fits = Model::bundled(name).unwrap().check_size(Work::Paths { horizon: 1000 });
            assert!(fits.is_ok(), "{name}: {fits:?}");
        }
    }
}
