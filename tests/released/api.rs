//! Every public item of the released crate, with its signature and its traits. Later versions only add to this file.
//!
//! Compiling it is the test. A plain function is coerced to a pointer of its type. One with `impl Trait` in its signature
//! is called from a function that has the released signature, so it must still take every type that it took.

#![allow(dead_code, reason = "the functions are compiled, and never called")]
#![allow(clippy::type_complexity, reason = "signatures are written out in full")]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::Sum;
use std::ops::{Add, RangeInclusive};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use seqspace::ndarray::{Array2, ArrayD, ArrayView1, ArrayView2, ArrayView3, ArrayViewD};
use seqspace::{
    Block, BlockKind, BlockSummary, Coefficient, Comparison, Concept, Curvature, Data, Dates, Decomposition,
    Determinacy, Discretion, Dynamics, Efficiency, Error, ErrorKind, Figure, Gap, Guess, Hessians, Household,
    Jacobians, Likelihood, Line, Method, Model, ModelBuilder, Moments, OptimisedRule, Panel, Plan,
    PlanHessian, PlanMethod, PlotOptions, Population, Position, Progress, Quantity, Response, Risk, Run,
    Settings, Shock, Solved, Start, SteadyState, Structure, Units, Warning, Welfare,
};

/// Compiles only if the type has these traits, and borrows nothing.
macro_rules! implements {
    ($name:ty: $($bounds:tt)+) => {
        const _: fn() = {
            fn check<T: $($bounds)+ + 'static>() {}
            check::<$name>
        };
    };
}

mod block {
    use super::*;

    implements!(Block: Clone + Debug + From<Household> + From<Solved>);
    implements!(Block: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);

    fn simple(define: impl IntoIterator<Item = impl Into<String>>) -> Block {
        Block::simple(define)
    }
}

mod block_kind {
    use super::*;

    implements!(BlockKind: Clone + Debug + Display + PartialEq + Copy + Eq);
    implements!(BlockKind: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [BlockKind; 3] = [BlockKind::Simple, BlockKind::Household, BlockKind::Solved];
}

mod block_summary {
    use super::*;

    implements!(BlockSummary: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&BlockSummary) -> &str = BlockSummary::name;
    const _: fn(&BlockSummary) -> BlockKind = BlockSummary::kind;
    const _: fn(&BlockSummary) -> usize = BlockSummary::depth;
    const _: fn(&BlockSummary) -> &[String] = BlockSummary::inputs;
    const _: fn(&BlockSummary) -> &[String] = BlockSummary::outputs;
    const _: fn(&BlockSummary) -> &[String] = BlockSummary::unknowns;
    const _: fn(&BlockSummary) -> &[String] = BlockSummary::conditions;
}

mod coefficient {
    use super::*;

    implements!(Coefficient: Clone + Debug + FromStr<Err = Error> + PartialEq);
    implements!(Coefficient: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(Coefficient) -> String = |it| it.name;
    const _: fn(Coefficient) -> Option<f64> = |it| it.lower;
    const _: fn(Coefficient) -> Option<f64> = |it| it.upper;

    fn new(name: &str, lower: impl Into<Option<f64>>, upper: impl Into<Option<f64>>) -> Coefficient {
        Coefficient::new(name, lower, upper)
    }
}

mod comparison {
    use super::*;

    implements!(Comparison: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&Comparison) -> &[Run] = Comparison::runs;
    const _: fn(&Comparison, Method, &str) -> Result<Option<f64>, Error> = Comparison::order;
}

mod concept {
    use super::*;

    implements!(Concept: Clone + Debug + Display + FromStr<Err = Error> + Hash + PartialEq + Copy + Eq);
    implements!(Concept: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [Concept; 2] = [Concept::MarkovPerfect, Concept::PathAsGiven];
}

mod curvature {
    use super::*;

    implements!(Curvature: Clone + Debug + Default + Display + FromStr<Err = Error> + Hash + PartialEq + Copy + Eq);
    implements!(Curvature: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [Curvature; 2] = [Curvature::Smooth, Curvature::Frozen];
}

mod data {
    use super::*;

    implements!(Data: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Data) -> Data = Data::demeaned;
    const _: fn(&Data) -> &[String] = Data::names;
    const _: fn(&Data) -> ArrayView2<'_, f64> = Data::values;
    const _: fn(&Data) -> usize = Data::observations;

    fn new(names: &[impl AsRef<str>], values: Array2<f64>) -> Result<Data, Error> {
        Data::new(names, values)
    }

    fn from_csv(path: impl AsRef<Path>, model: &Model) -> Result<Data, Error> {
        Data::from_csv(path, model)
    }
}

mod dates {
    use super::*;

    implements!(Dates: Clone + Debug + PartialEq + Copy + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [Dates; 1] = [Dates::All];
    const _: fn(usize) -> Dates = Dates::At;
    const _: fn(f64) -> Dates = Dates::Discounted;
}

mod decomposition {
    use super::*;

    implements!(Decomposition: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: &str = Decomposition::START;
    const _: &str = Decomposition::STEADY_STATE;
    const _: &str = Decomposition::REMAINDER;
    const _: fn(&Decomposition) -> &str = Decomposition::output;
    const _: fn(&Decomposition) -> &str = Decomposition::block;
    const _: fn(&Decomposition) -> ArrayView1<'_, f64> = Decomposition::total;
    const _: for<'a> fn(&'a Decomposition, &str) -> Result<ArrayView1<'a, f64>, Error> = Decomposition::part;

    fn parts(it: &Decomposition) -> impl Iterator<Item = (&str, ArrayView1<'_, f64>)> + Send {
        Decomposition::parts(it)
    }
}

mod determinacy {
    use super::*;

    implements!(Determinacy: Clone + Debug + Display + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Determinacy) -> bool = Determinacy::is_determinate;
    const _: fn(&Determinacy) -> String = Determinacy::verdict;
    const _: fn(&Determinacy) -> Option<i64> = Determinacy::winding_number;
    const _: fn(&Determinacy) -> Option<usize> = Determinacy::stable_roots;
    const _: fn(&Determinacy) -> Option<usize> = Determinacy::predetermined;
    const _: fn(&Determinacy) -> &[f64] = Determinacy::root_moduli;
}

mod discretion {
    use super::*;

    implements!(Discretion: Debug + Send + Sync + Unpin);
    const _: fn(&Discretion) -> Concept = Discretion::concept;
    const _: fn(&Discretion) -> &SteadyState = Discretion::steady_state;
    const _: fn(&Discretion) -> &[String] = Discretion::rules;
    const _: fn(&Discretion, &str) -> Result<(ArrayD<f64>, ArrayD<f64>), Error> =
        Discretion::household_multipliers;
    const _: fn(&mut Discretion, &Shock, Method) -> Result<Response, Error> = Discretion::response;
    const _: fn(&mut Discretion, &Start, &Shock, Method) -> Result<Response, Error> = Discretion::transition;
    const _: fn(&mut Discretion, &Start, &Shock, Method) -> Result<Response, Error> = Discretion::under_rule;
    const _: fn(&mut Discretion) -> Result<Determinacy, Error> = Discretion::rule_determinacy;
    const _: fn(&mut Discretion) -> Option<Warning> = Discretion::concavity_warning;
    const _: fn(&Discretion, &Response) -> Result<Welfare, Error> = Discretion::welfare;

    fn multipliers(it: &Discretion) -> impl Iterator<Item = (&str, f64)> + Send {
        Discretion::multipliers(it)
    }

    fn timings(it: &Discretion) -> impl Iterator<Item = (&str, Duration)> + Send {
        Discretion::timings(it)
    }
}

mod dynamics {
    use super::*;

    implements!(Dynamics: Debug + Send + Sync + Unpin);
    const _: fn(&mut Dynamics, &Shock, &[f64]) -> Result<Comparison, Error> = Dynamics::compare;
    const _: fn(&mut Dynamics, &[(&str, f64)]) -> Result<Dynamics, Error> = Dynamics::with_parameters;
    const _: fn(&Dynamics) -> Result<SteadyState, Error> = Dynamics::steady_state;
    const _: fn(&mut Dynamics, &[&str], &[&str], Dates) -> Result<Hessians, Error> = Dynamics::hessians;
    const _: fn(&mut Dynamics, &str, &[&str], &[&str], Dates) -> Result<Hessians, Error> =
        Dynamics::block_hessians;
    const _: fn(&mut Dynamics, [&Shock; 2], Method) -> Result<Response, Error> = Dynamics::interaction;
    const _: fn(&Dynamics) -> usize = Dynamics::horizon;
    const _: fn(&mut Dynamics) -> Result<Determinacy, Error> = Dynamics::determinacy;
    const _: fn(&mut Dynamics, &[&str], &[&str]) -> Result<Jacobians, Error> = Dynamics::jacobians;
    const _: fn(&mut Dynamics, &str, &[&str], &[&str]) -> Result<Jacobians, Error> =
        Dynamics::block_jacobians;
    const _: fn(&mut Dynamics, &Shock, Method) -> Result<Response, Error> = Dynamics::response;
    const _: fn(&mut Dynamics, &Start, &Shock, Method) -> Result<Response, Error> = Dynamics::transition;
    const _: fn(&Dynamics, &str, &Shock) -> Result<Response, Error> = Dynamics::household_response;
    const _: fn(&mut Dynamics, &[Shock], &Data, &[(&str, f64)]) -> Result<Likelihood, Error> =
        Dynamics::log_likelihood;
    const _: fn(&mut Dynamics, &[Shock], &[&str], usize) -> Result<Moments, Error> = Dynamics::moments;
    const _: fn(&mut Dynamics, &[Shock], &[&str], usize, u64) -> Result<Response, Error> = Dynamics::simulate;

    fn timings(it: &Dynamics) -> impl Iterator<Item = (&str, Duration)> + Send {
        Dynamics::timings(it)
    }
}

mod efficiency {
    use super::*;

    implements!(Efficiency: Debug + Send + Sync + Unpin);
    const _: fn(&Efficiency) -> &[Warning] = Efficiency::warnings;
    const _: fn(&mut Efficiency, &Shock, Method) -> Result<Response, Error> = Efficiency::response;
    const _: fn(&mut Efficiency, &Start, &Shock, Method) -> Result<Response, Error> = Efficiency::transition;

    fn at_rest(it: &Efficiency) -> impl Iterator<Item = (&str, f64)> + Send {
        Efficiency::at_rest(it)
    }

    fn timings(it: &Efficiency) -> impl Iterator<Item = (&str, Duration)> + Send {
        Efficiency::timings(it)
    }
}

mod error {
    use super::*;

    implements!(Error: Debug + Display + std::error::Error + Send + Sync + Unpin);
    const _: fn(&Error) -> ErrorKind = Error::kind;
}

mod error_kind {
    use super::*;

    implements!(ErrorKind: Clone + Debug + Hash + PartialEq + Copy + Eq);
    implements!(ErrorKind: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [ErrorKind; 2] = [ErrorKind::BadInput, ErrorKind::NoSolution];
}

mod figure {
    use super::*;

    implements!(Figure: Clone + Debug + Default + PartialEq);
    implements!(Figure: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(Figure) -> String = |it| it.title;
    const _: fn(Figure) -> Vec<Panel> = |it| it.panels;
    const _: fn(&Figure) -> String = Figure::svg;
    const _: fn(&Figure, usize) -> String = Figure::text;

    fn new(title: &str, panels: impl IntoIterator<Item = Panel>) -> Figure {
        Figure::new(title, panels)
    }
}

mod gap {
    use super::*;

    implements!(Gap: Clone + Debug + PartialEq + Copy + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(Gap) -> f64 = Gap::absolute;
    const _: fn(Gap) -> Option<f64> = Gap::relative;
}

mod guess {
    use super::*;

    implements!(Guess: Clone + Debug + Default + From<Quantity>);
    implements!(Guess: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);

    fn at(start: impl Into<Quantity>) -> Guess {
        Guess::at(start)
    }

    fn between(lower: impl Into<Quantity>, upper: impl Into<Quantity>) -> Guess {
        Guess::between(lower, upper)
    }

    fn above(it: Guess, lower: impl Into<Quantity>) -> Guess {
        Guess::above(it, lower)
    }

    fn below(it: Guess, upper: impl Into<Quantity>) -> Guess {
        Guess::below(it, upper)
    }
}

mod hessians {
    use super::*;

    implements!(Hessians: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: for<'a> fn(&'a Hessians, &str, [&str; 2]) -> Result<ArrayViewD<'a, f64>, Error> =
        Hessians::array;
    const _: fn(&Hessians) -> bool = Hessians::is_timeless;
    const _: fn(&Hessians) -> &[Warning] = Hessians::warnings;

    fn arrays(it: &Hessians) -> impl Iterator<Item = (&str, [&str; 2], ArrayViewD<'_, f64>)> + Send {
        Hessians::arrays(it)
    }
}

mod household {
    use super::*;

    implements!(Household: Clone + Debug + Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn() -> Household = Household::new;
    const _: fn(&str) -> Household = Household::using;
    const _: fn(Household, &str, &str) -> Household = Household::rename;
    const _: fn(Household, &str, &str) -> Household = Household::state;
    const _: fn(Household, &str, &str) -> Household = Household::moves;
    const _: fn(Household, &str, &str) -> Household = Household::output;
    const _: fn(Household, &str, &str) -> Household = Household::axis;
    const _: fn(Household, &str, &str) -> Household = Household::probability;
    const _: fn(Household, &str, &str) -> Household = Household::implicit;

    fn with(it: Household, name: &str, meaning: impl Into<Quantity>) -> Household {
        Household::with(it, name, meaning)
    }

    fn guess(it: Household, name: &str, start: impl Into<Quantity>) -> Household {
        Household::guess(it, name, start)
    }

    fn steps(it: Household, steps: impl IntoIterator<Item = impl Into<String>>) -> Household {
        Household::steps(it, steps)
    }

    fn drift(it: Household, state: &str, drift: impl Into<Quantity>) -> Household {
        Household::drift(it, state, drift)
    }

    fn volatility(it: Household, state: &str, volatility: impl Into<Quantity>) -> Household {
        Household::volatility(it, state, volatility)
    }

    fn time_step(it: Household, length: impl Into<Quantity>) -> Household {
        Household::time_step(it, length)
    }

    fn welfare(it: Household, utility: &str, consumption: &str, discount: impl Into<Quantity>) -> Household {
        Household::welfare(it, utility, consumption, discount)
    }
}

mod jacobians {
    use super::*;

    implements!(Jacobians: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: for<'a> fn(&'a Jacobians, &str, &str) -> Result<ArrayView2<'a, f64>, Error> = Jacobians::matrix;
    const _: fn(&Jacobians) -> &[Warning] = Jacobians::warnings;

    fn matrices(it: &Jacobians) -> impl Iterator<Item = (&str, &str, ArrayView2<'_, f64>)> + Send {
        Jacobians::matrices(it)
    }
}

mod likelihood {
    use super::*;

    implements!(Likelihood: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Likelihood) -> f64 = Likelihood::value;
    const _: fn(&Likelihood) -> &[Warning] = Likelihood::warnings;
}

mod line {
    use super::*;

    implements!(Line: Clone + Debug + Default + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(Line) -> String = |it| it.label;
    const _: fn(Line) -> Vec<f64> = |it| it.x;
    const _: fn(Line) -> Vec<f64> = |it| it.y;

    fn new(label: &str, x: impl IntoIterator<Item = f64>, y: impl IntoIterator<Item = f64>) -> Line {
        Line::new(label, x, y)
    }
}

mod method {
    use super::*;

    implements!(Method: Clone + Debug + Display + FromStr<Err = Error> + Hash + PartialEq + Copy + Eq);
    implements!(Method: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [Method; 3] = [Method::Linear, Method::SecondOrder, Method::Nonlinear];
}

mod model {
    use super::*;

    implements!(Model: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&Model, &SteadyState, &[Decomposition], &PlotOptions) -> Result<Figure, Error> =
        Model::decomposition_figure;
    const _: fn(&Model, &SteadyState, &[(&str, &Response)], &PlotOptions) -> Result<Figure, Error> =
        Model::figure;
    const _: fn(&str) -> Result<Model, Error> = Model::bundled;
    const _: fn(&str) -> Result<&'static str, Error> = Model::bundled_json;
    const _: fn() -> String = Model::schema;
    const _: fn(&str) -> Result<Model, Error> = Model::from_json;
    const _: fn() -> ModelBuilder = Model::builder;
    const _: fn(&Model) -> Option<&str> = Model::title;
    const _: fn(&Model) -> Option<&str> = Model::description;
    const _: fn(&Model) -> usize = Model::horizon;
    const _: fn(&Model, &SteadyState, &Settings) -> Result<Dynamics, Error> = Model::dynamics;
    const _: fn(&Model) -> &[String] = Model::reported;
    const _: fn(&Model) -> Result<Vec<(String, f64, RangeInclusive<f64>)>, Error> = Model::guesses;
    const _: fn(&Model) -> Result<Structure, Error> = Model::check;
    const _: fn(&Model, &str) -> Result<Shock, Error> = Model::shock;
    const _: fn(&Model) -> Result<SteadyState, Error> = Model::steady_state;
    const _: fn(&Model, &SteadyState, Concept, &Settings) -> Result<Discretion, Error> = Model::discretion;
    const _: fn(&Model, &SteadyState, f64, &Settings) -> Result<Efficiency, Error> = Model::efficiency;
    const _: fn(&Model, &SteadyState) -> Result<Concept, Error> = Model::default_concept;
    const _: fn(&Model, &SteadyState) -> Result<Risk, Error> = Model::risk;
    const _: fn(&Model, &SteadyState, &Settings) -> Result<Plan, Error> = Model::ramsey;

    fn load(name_or_path: impl AsRef<Path>) -> Result<Model, Error> {
        Model::load(name_or_path)
    }

    fn bundled_names() -> impl Iterator<Item = &'static str> + Send {
        Model::bundled_names()
    }

    fn library_names() -> impl Iterator<Item = &'static str> + Send {
        Model::library_names()
    }

    fn from_path(path: impl AsRef<Path>) -> Result<Model, Error> {
        Model::from_path(path)
    }

    fn shock_names(it: &Model) -> impl Iterator<Item = &str> + Send {
        Model::shock_names(it)
    }

    fn variant_names(it: &Model) -> impl Iterator<Item = &str> + Send {
        Model::variant_names(it)
    }

    fn set(it: &mut Model, name: &str, value: impl Into<Quantity>) -> Result<(), Error> {
        Model::set(it, name, value)
    }

    fn set_guess(it: &mut Model, name: &str, start: impl Into<Quantity>) {
        Model::set_guess(it, name, start)
    }

    fn set_variants(it: &mut Model, names: &[impl AsRef<str>]) -> Result<(), Error> {
        Model::set_variants(it, names)
    }

    fn on_progress(it: &mut Model, listener: impl Fn(&Progress) + Send + Sync + 'static) {
        Model::on_progress(it, listener)
    }
}

mod model_builder {
    use super::*;

    implements!(ModelBuilder: Clone + Debug + Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(ModelBuilder, &str, Guess) -> ModelBuilder = ModelBuilder::solve_for;
    const _: fn(ModelBuilder, &str) -> ModelBuilder = ModelBuilder::so_that;
    const _: fn(ModelBuilder, &str) -> ModelBuilder = ModelBuilder::skip;
    const _: fn(ModelBuilder, &str, &str) -> ModelBuilder = ModelBuilder::identity;
    const _: fn(ModelBuilder, Solved) -> Result<Model, Error> = ModelBuilder::build;

    fn parameter(it: ModelBuilder, name: &str, value: impl Into<Quantity>) -> ModelBuilder {
        ModelBuilder::parameter(it, name, value)
    }

    fn planner(
        it: ModelBuilder,
        objective: &str,
        discount: impl Into<Quantity>,
        free: &[&str],
    ) -> ModelBuilder {
        ModelBuilder::planner(it, objective, discount, free)
    }
}

mod moments {
    use super::*;

    implements!(Moments: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Moments) -> &[String] = Moments::names;
    const _: fn(&Moments) -> ArrayView3<'_, f64> = Moments::autocovariances;
    const _: for<'a> fn(&'a Moments, &str, &str) -> Result<ArrayView1<'a, f64>, Error> =
        Moments::autocovariance;
    const _: fn(&Moments, &str) -> Result<f64, Error> = Moments::sd;
    const _: fn(&Moments) -> ArrayView2<'_, f64> = Moments::variance_decomposition;
    const _: fn(&Moments) -> &[Warning] = Moments::warnings;
}

mod optimised_rule {
    use super::*;

    implements!(OptimisedRule: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&OptimisedRule) -> &[(Response, Welfare)] = OptimisedRule::outcomes;
    const _: fn(&OptimisedRule) -> f64 = OptimisedRule::welfare;
    const _: fn(&OptimisedRule) -> usize = OptimisedRule::trials;

    fn coefficients(it: &OptimisedRule) -> impl Iterator<Item = (&str, f64, Position)> + Send {
        OptimisedRule::coefficients(it)
    }
}

mod panel {
    use super::*;

    implements!(Panel: Clone + Debug + Default + PartialEq);
    implements!(Panel: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(Panel) -> String = |it| it.title;
    const _: fn(Panel) -> String = |it| it.y_label;
    const _: fn(Panel) -> String = |it| it.x_label;
    const _: fn(Panel) -> Option<f64> = |it| it.baseline;
    const _: fn(Panel) -> Vec<Line> = |it| it.lines;

    fn new(title: &str, lines: impl IntoIterator<Item = Line>) -> Panel {
        Panel::new(title, lines)
    }
}

mod plan {
    use super::*;

    implements!(Plan: Debug + Send + Sync + Unpin);
    const _: fn(&mut Plan) -> Result<PlanHessian, Error> = Plan::hessian;
    const _: fn(&mut Plan) -> Result<(), Error> = Plan::check_maximum;
    const _: fn(&Plan) -> Vec<String> = Plan::coefficients;
    const _: fn(&mut Plan, &[Coefficient], &[Shock], Method) -> Result<OptimisedRule, Error> =
        Plan::optimised_rule;
    const _: fn(&Plan, &Response) -> Result<Welfare, Error> = Plan::welfare;
    const _: fn(&Plan, &SteadyState) -> bool = Plan::shares_steady_state;
    const _: fn(&Plan) -> &SteadyState = Plan::steady_state;
    const _: fn(&Plan) -> &[String] = Plan::rules;
    const _: fn(&Plan, &str) -> Result<(ArrayD<f64>, ArrayD<f64>), Error> = Plan::household_multipliers;
    const _: fn(&mut Plan, f64) = Plan::set_promises;
    const _: fn(&mut Plan, &Shock, PlanMethod) -> Result<Response, Error> = Plan::response;
    const _: fn(&mut Plan, &Start, &Shock, PlanMethod) -> Result<Response, Error> = Plan::transition;
    const _: fn(&mut Plan, &Start, &Shock, Method) -> Result<Response, Error> = Plan::under_rule;
    const _: fn(&mut Plan) -> Result<Determinacy, Error> = Plan::rule_determinacy;

    fn multipliers(it: &Plan) -> impl Iterator<Item = (&str, f64)> + Send {
        Plan::multipliers(it)
    }

    fn timings(it: &Plan) -> impl Iterator<Item = (&str, Duration)> + Send {
        Plan::timings(it)
    }
}

mod plan_hessian {
    use super::*;

    implements!(PlanHessian: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&PlanHessian) -> &[String] = PlanHessian::instruments;
    const _: fn(&PlanHessian) -> ArrayView2<'_, f64> = PlanHessian::matrix;
    const _: fn(&PlanHessian) -> bool = PlanHessian::is_maximum;
}

mod plan_method {
    use super::*;

    implements!(PlanMethod: Clone + Debug + Display + FromStr<Err = Error> + Hash + PartialEq + Copy + Eq);
    implements!(PlanMethod: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [PlanMethod; 3] = [PlanMethod::Primal, PlanMethod::Dual, PlanMethod::Nonlinear];
}

mod plot_options {
    use super::*;

    implements!(PlotOptions: Clone + Debug + Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);

    fn variables(it: PlotOptions, names: impl IntoIterator<Item = impl Into<String>>) -> PlotOptions {
        PlotOptions::variables(it, names)
    }

    fn units(it: PlotOptions, units: impl Into<Option<Units>>) -> PlotOptions {
        PlotOptions::units(it, units)
    }

    fn dates(it: PlotOptions, dates: impl Into<Option<usize>>) -> PlotOptions {
        PlotOptions::dates(it, dates)
    }
}

mod population {
    use super::*;

    implements!(Population: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Population) -> ArrayViewD<'_, f64> = Population::mass;
    const _: fn(&Population) -> f64 = Population::share;
    const _: fn(&Population, &str) -> Result<ArrayD<f64>, Error> = Population::array;
    const _: fn(&Population, &str) -> Result<f64, Error> = Population::mean;
    const _: fn(&Population, &str) -> Result<f64, Error> = Population::sd;
    const _: fn(&Population, &str, f64) -> Result<f64, Error> = Population::quantile;
    const _: fn(&Population, &str) -> Result<Option<f64>, Error> = Population::gini;
    const _: fn(&Population, &str) -> Result<Vec<f64>, Error> = Population::marginal;
    const _: fn(&Population, &str) -> Result<Population, Error> = Population::given;
    const _: fn(&Population, &str) -> Result<Vec<(f64, Population)>, Error> = Population::groups;
    const _: fn(&Population) -> Option<ArrayD<f64>> = Population::values;
    const _: fn(&Population) -> Option<f64> = Population::welfare;
    const _: fn(&Population) -> Option<ArrayD<f64>> = Population::consumption_equivalents;
    const _: fn(&Population) -> Option<f64> = Population::consumption_equivalent;

    fn states(it: &Population) -> impl Iterator<Item = (&str, &[f64])> + Send {
        Population::states(it)
    }

    fn names(it: &Population) -> impl Iterator<Item = &str> + Send {
        Population::names(it)
    }

    fn mass_at_limits(it: &Population) -> impl Iterator<Item = (&str, f64)> + Send {
        Population::mass_at_limits(it)
    }
}

mod position {
    use super::*;

    implements!(Position: Clone + Debug + PartialEq + Copy + Eq);
    implements!(Position: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [Position; 4] = [Position::Interior, Position::Lower, Position::Upper, Position::Edge];
}

mod progress {
    use super::*;

    implements!(Progress: Clone + Debug + Display + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
}

mod quantity {
    use super::*;

    implements!(Quantity: Clone + Debug + for<'a> From<&'a str> + From<String> + From<f64> + From<i32> + PartialEq);
    implements!(Quantity: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
}

mod response {
    use super::*;

    implements!(Response: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&Response, &str) -> Result<Decomposition, Error> = Response::decomposition;
    const _: fn(&Response, &str, &[usize]) -> Result<Vec<Population>, Error> = Response::populations;
    const _: fn(&Response) -> usize = Response::horizon;
    const _: for<'a> fn(&'a Response, &str) -> Result<ArrayView1<'a, f64>, Error> = Response::path;
    const _: for<'a> fn(&'a Response, &str) -> Result<&'a [usize], Error> = Response::bound_dates;
    const _: fn(&Response) -> usize = Response::iterations;
    const _: fn(&Response) -> &[Warning] = Response::warnings;

    fn paths(it: &Response) -> impl Iterator<Item = (&str, ArrayView1<'_, f64>)> + Send {
        Response::paths(it)
    }

    fn bounds(it: &Response) -> impl Iterator<Item = (&str, &[usize])> + Send {
        Response::bounds(it)
    }

    fn final_steady_state(it: &Response) -> impl Iterator<Item = (&str, f64)> + Send {
        Response::final_steady_state(it)
    }
}

mod risk {
    use super::*;

    implements!(Risk: Debug + Send + Sync + Unpin);
    const _: fn(&Risk) -> Option<&str> = Risk::state;
    const _: fn(&Risk, &str) -> Result<f64, Error> = Risk::mean;
    const _: fn(&Risk, &str) -> Result<f64, Error> = Risk::sd;
    const _: fn(&Risk) -> f64 = Risk::share_on_bound;
    const _: fn(&Risk) -> f64 = Risk::loss;
    const _: fn(&Risk) -> Option<f64> = Risk::loss_on_bound;
    const _: fn(&Risk) -> Option<f64> = Risk::loss_off_bound;
    const _: fn(&Risk, &str) -> Result<f64, Error> = Risk::unbounded_slope;
    const _: fn(&Risk, &Shock, usize) -> Result<Response, Error> = Risk::path;
    const _: fn(&Risk) -> usize = Risk::iterations;
    const _: fn(&Risk) -> &[Warning] = Risk::warnings;

    fn variables(it: &Risk) -> impl Iterator<Item = &str> + Send {
        Risk::variables(it)
    }

    fn path_from(
        it: &Risk,
        state: &str,
        level: impl Into<Quantity>,
        shock: &Shock,
        horizon: usize,
    ) -> Result<Response, Error> {
        Risk::path_from(it, state, level, shock, horizon)
    }

    fn timings(it: &Risk) -> impl Iterator<Item = (&str, Duration)> + Send {
        Risk::timings(it)
    }
}

mod run {
    use super::*;

    implements!(Run: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&Run) -> f64 = Run::scale;
    const _: fn(&Run) -> Method = Run::method;
    const _: fn(&Run) -> Duration = Run::elapsed;
    const _: fn(&Run) -> &Response = Run::response;
    const _: fn(&Run, &str) -> Result<Gap, Error> = Run::gap;

    fn gaps(it: &Run) -> impl Iterator<Item = (&str, Gap)> + Send {
        Run::gaps(it)
    }
}

mod settings {
    use super::*;

    implements!(Settings: Clone + Debug + Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(Settings, Curvature) -> Settings = Settings::curvature;
    const _: fn(Settings, bool) -> Settings = Settings::ignore_determinacy;
    const _: fn(Settings, bool) -> Settings = Settings::accept_kinks;

    fn horizon(it: Settings, dates: impl Into<Option<usize>>) -> Settings {
        Settings::horizon(it, dates)
    }
}

mod shock {
    use super::*;

    implements!(Shock: Add<Output = Shock> + Clone + Debug + Default + Sum);
    implements!(Shock: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&str, f64, f64, usize) -> Shock = Shock::decaying;
    const _: fn(&Shock, f64) -> Shock = Shock::scaled;
    const _: fn(&Shock) -> Vec<&str> = Shock::inputs;

    fn path(input: &str, deviations: impl IntoIterator<Item = f64>) -> Shock {
        Shock::path(input, deviations)
    }
}

mod solved {
    use super::*;

    implements!(Solved: Clone + Debug + Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn() -> Solved = Solved::new;
    const _: fn(Solved, &str, Guess) -> Solved = Solved::unknown;
    const _: fn(Solved, &str, &str) -> Solved = Solved::condition;

    fn block(it: Solved, name: &str, block: impl Into<Block>) -> Solved {
        Solved::block(it, name, block)
    }
}

mod start {
    use super::*;

    implements!(Start: Clone + Debug + Default + Send + Sync + Unpin);
    const _: fn(&SteadyState) -> Start = Start::from_steady_state;
    const _: fn(Start, &str) -> Start = Start::distribution;

    fn initial(it: Start, name: &str, level: impl Into<Quantity>) -> Start {
        Start::initial(it, name, level)
    }

    fn masses(it: Start, block: &str, masses: impl IntoIterator<Item = f64>) -> Start {
        Start::masses(it, block, masses)
    }
}

mod steady_state {
    use super::*;

    implements!(SteadyState: Clone + Debug + Send + Sync + Unpin);
    const _: for<'a> fn(&SteadyState, &str, &[&'a str]) -> Result<SteadyState, Error> = SteadyState::maximise;
    const _: fn(&SteadyState, &str) -> Result<f64, Error> = SteadyState::evaluate;
    const _: fn(&SteadyState, &str) -> Result<Population, Error> = SteadyState::population;
    const _: fn(&SteadyState, &str) -> Result<f64, Error> = SteadyState::value;
    const _: fn(&SteadyState) -> &[Warning] = SteadyState::warnings;
    const _: fn(&SteadyState) -> Duration = SteadyState::elapsed;
    const _: fn(&SteadyState, usize) -> Result<Dynamics, Error> = SteadyState::dynamics;

    fn after_change<'a>(
        it: &SteadyState,
        changes: impl IntoIterator<Item = (&'a str, impl Into<Quantity>)>,
    ) -> Result<SteadyState, Error> {
        SteadyState::after_change(it, changes)
    }

    fn values(it: &SteadyState) -> impl Iterator<Item = (&str, f64)> + Send {
        SteadyState::values(it)
    }
}

mod structure {
    use super::*;

    implements!(Structure: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Structure) -> &[BlockSummary] = Structure::blocks;
    const _: fn(&Structure) -> &[String] = Structure::unknowns;
    const _: fn(&Structure) -> &[String] = Structure::conditions;
    const _: fn(&Structure) -> &[String] = Structure::parameters;
    const _: fn(&Structure) -> &[String] = Structure::calibrated;
    const _: fn(&Structure) -> &[String] = Structure::variables;
}

mod units {
    use super::*;

    implements!(Units: Clone + Debug + Display + FromStr<Err = Error> + Hash + PartialEq + Copy + Eq);
    implements!(Units: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: [Units; 4] = [Units::Deviations, Units::Levels, Units::Percent, Units::Annualised];
}

mod warning {
    use super::*;

    implements!(Warning: Clone + Debug + Display + Hash + PartialEq + Eq);
    implements!(Warning: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Warning) -> &str = Warning::code;
    const _: fn(&Warning) -> &str = Warning::message;
}

mod welfare {
    use super::*;

    implements!(Welfare: Clone + Debug + Copy + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    const _: fn(&Welfare) -> f64 = Welfare::discounted;
    const _: fn(&Welfare) -> f64 = Welfare::level;
    const _: fn(&Welfare) -> f64 = Welfare::penalty;
    const _: fn(&Welfare) -> f64 = Welfare::total;
    const _: fn(&Welfare) -> f64 = Welfare::unvalued;
    const _: fn(&Welfare) -> Option<f64> = Welfare::discounted_equivalent;
    const _: fn(&Welfare) -> Option<f64> = Welfare::total_equivalent;
}

/// Calls with each kind of argument, which also show that types are still inferred.
fn arguments_of_each_kind(
    model: &mut Model,
    steady: &SteadyState,
    text: String,
    path: PathBuf,
) -> Result<(), Error> {
    model.set("a", 1)?;
    model.set("a", 0.5)?;
    model.set("a", "2 * b")?;
    model.set("a", text.clone())?;
    model.set("a", Quantity::from(1))?;
    model.set_variants(&["a"])?;
    model.set_variants(std::slice::from_ref(&text))?;
    steady.after_change([("a", 1.0)])?;
    steady.after_change(vec![(text.as_str(), "2 * a")])?;

    Model::load("rbc")?;
    Model::load(&text)?;
    Model::load(path.as_path())?;
    Data::from_csv(&path, model)?;
    Model::from_path(path)?;

    let _ = Settings::default().horizon(100).horizon(Some(100)).horizon(None);
    let _ = PlotOptions::default().units(Units::Levels).units(None).dates(20).dates(None);
    let _ = PlotOptions::default().variables(["Y"]).variables(vec![text.clone()]).variables(model.reported());
    let _ = Solved::new()
        .block("a", Block::simple([text]))
        .block("b", Household::new())
        .block("c", Solved::new());
    let _ = [Coefficient::new("a", 1.0, None), Coefficient::new("a", None, Some(2.0)), "a=1:2".parse()?];
    let _: Shock =
        [Shock::path("a", [1.0]), Shock::path("a", vec![1.0]) + Shock::default()].into_iter().sum();
    model.on_progress(|progress| eprintln!("{progress}"));
    Ok(())
}

#[test]
fn choices_keep_their_names() {
    fn assert_named<T: Display + FromStr<Err = Error> + PartialEq + Debug>(choices: &[T], names: &[&str]) {
        for (choice, name) in choices.iter().zip(names) {
            assert_eq!(&choice.to_string(), name);
            assert_eq!(&name.parse::<T>().unwrap(), choice);
        }
    }
    assert_named(
        &[Method::Linear, Method::SecondOrder, Method::Nonlinear],
        &["linear", "second-order", "nonlinear"],
    );
    assert_named(
        &[PlanMethod::Primal, PlanMethod::Dual, PlanMethod::Nonlinear],
        &["primal", "dual", "nonlinear"],
    );
    assert_named(&[Concept::MarkovPerfect, Concept::PathAsGiven], &["markov-perfect", "path-as-given"]);
    assert_named(
        &[Curvature::default(), Curvature::Smooth, Curvature::Frozen],
        &["smooth", "smooth", "frozen"],
    );
    assert_named(
        &[Units::Deviations, Units::Levels, Units::Percent, Units::Annualised],
        &["deviations", "levels", "percent", "annualised"],
    );
}

#[test]
fn constants_keep_their_values() {
    assert_eq!(Decomposition::START, "initial distribution");
    assert_eq!(Decomposition::STEADY_STATE, "new steady state");
    assert_eq!(Decomposition::REMAINDER, "nonlinear remainder");
}

mod policies_compared {
    use seqspace::{AgainstRule, Outcome, RankedPolicy, Ranking};

    use super::*;

    const _: fn(Settings, bool) -> Settings = Settings::unchecked;
    const _: fn(&mut Plan, &Start, &Shock, PlanMethod) -> Result<AgainstRule, Error> = Plan::against_rule;
    const _: fn(&mut Discretion, &Start, &Shock, Method) -> Result<AgainstRule, Error> =
        Discretion::against_rule;
    const _: fn(
        &Model,
        &SteadyState,
        &[Shock],
        &[Coefficient],
        Option<Concept>,
        Method,
        &Settings,
    ) -> Result<Ranking, Error> = Model::rank_policies;

    implements!(AgainstRule: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&AgainstRule) -> &Outcome = AgainstRule::policy;
    const _: fn(&AgainstRule) -> Option<&Outcome> = AgainstRule::rule;
    const _: fn(&AgainstRule) -> &[Warning] = AgainstRule::warnings;

    implements!(Outcome: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&Outcome) -> &Response = Outcome::response;
    const _: fn(&Outcome) -> Welfare = Outcome::welfare;

    fn consumption_equivalents(outcome: &Outcome) -> impl Iterator<Item = (&str, f64)> {
        outcome.consumption_equivalents()
    }

    implements!(Ranking: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&Ranking) -> &[RankedPolicy] = Ranking::policies;
    const _: fn(&Ranking) -> Option<&OptimisedRule> = Ranking::optimised_rule;
    const _: fn(&Ranking) -> &[Warning] = Ranking::warnings;

    implements!(RankedPolicy: Clone + Debug + Send + Sync + Unpin);
    const _: fn(&RankedPolicy) -> &str = RankedPolicy::name;
    const _: fn(&RankedPolicy) -> Option<usize> = RankedPolicy::rank;
    const _: fn(&RankedPolicy) -> &[Welfare] = RankedPolicy::welfare;
    const _: fn(&RankedPolicy) -> Option<&str> = RankedPolicy::failure;
}
