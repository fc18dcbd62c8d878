//! Each command's request, from the keywords of its method.

use pyo3::prelude::*;
use seqspace::commands::{
    CommandError, Invocation, ModelSource, Output, PlotRequest, PolicyPath, Report, Setup, StartRequest,
    check, compare, discretion, distribution, hessian, irf, jacobian, likelihood, moments, ramsey, risk,
    rules, steady,
};
use seqspace::{Curvature, Settings};

use crate::error::bad_input;
use crate::model::Model;
use crate::options::Options;

/// A command with its request, ready to run on another thread.
pub type Command = Box<dyn FnOnce(Setup) -> Result<Box<dyn Report>, CommandError> + Send>;

pub fn command(name: &str, options: &Options) -> PyResult<Command> {
    Ok(match name {
        "check" => bind(|setup, ()| check::run(setup), ()),
        "steady" => bind(steady::run, steady(options)?),
        "distribution" => bind(distribution::run, distribution(options)?),
        "jacobian" => bind(jacobian::run, jacobian(options)?),
        "hessian" => bind(hessian::run, hessian(options)?),
        "irf" => bind(irf::run, irf(options)?),
        "compare" => bind(compare::run, compare(options)?),
        "discretion" => bind(discretion::run, discretion(options)?),
        "rules" => bind(rules::run, rules(options)?),
        "risk" => bind(risk::run, risk(options)?),
        "moments" => bind(moments::run, moments(options)?),
        "likelihood" => bind(likelihood::run, likelihood(options)?),
        "ramsey" => {
            let request = ramsey(options)?;
            Box::new(|setup| ramsey::run(setup, request))
        }
        _ => return Err(bad_input(format!("there is no command `{name}`"))),
    })
}

fn bind<Request: Send + 'static, R: Report + 'static>(
    run: fn(Setup, Request) -> Result<R, CommandError>,
    request: Request,
) -> Command {
    Box::new(move |setup| Ok(Box::new(run(setup, request)?)))
}

pub fn setup(model: &Model, options: &Options) -> PyResult<Setup> {
    Ok(Setup {
        name: required(options.one("name")?, "the model's name")?,
        source: ModelSource::Loaded(Box::new(model.0.clone())),
        settings: Settings::default()
            .horizon(options.one::<usize>("horizon")?)
            .curvature(options.choice("curvature")?.unwrap_or(Curvature::default()))
            .ignore_determinacy(options.flag("ignore_determinacy")?),
        shows_all: options.flag("all")?,
        output: Output { file: options.one("out")?, ..Output::default() },
        // Only a page shows the call, so the package gives it only with a file to write.
        invocation: Invocation::Python(options.one("call")?.unwrap_or_else(String::new)),
        listener: None,
    })
}

fn required<T>(value: Option<T>, what: &str) -> PyResult<T> {
    value.ok_or_else(|| bad_input(format!("the command needs {what}")))
}

fn start(options: &Options) -> PyResult<StartRequest> {
    Ok(StartRequest {
        from: options.named("from_")?,
        initial: options.named("initial")?,
        distributions: options.inputs("distribution")?,
    })
}

fn plot(options: &Options) -> PyResult<PlotRequest> {
    Ok(PlotRequest {
        variables: options.list("plot")?,
        units: options.choice("units")?,
        dates: options.one("plot_dates")?,
        is_hidden: false,
    })
}

fn policy_path(options: &Options) -> PyResult<PolicyPath> {
    Ok(PolicyPath {
        shocks: options.inputs("shock")?,
        from_rule: options.flag("from_rule")?,
        start: start(options)?,
        by: options.one("by")?,
    })
}

fn steady(options: &Options) -> PyResult<steady::Request> {
    Ok(steady::Request { maximise: options.one("maximise")?, over: options.list("over")? })
}

fn distribution(options: &Options) -> PyResult<distribution::Request> {
    Ok(distribution::Request {
        block: options.one("block")?,
        of: options.list("of")?,
        by: options.one("by")?,
        shocks: options.inputs("shock")?,
        start: start(options)?,
        method: options.choice("method")?,
        dates: options.list("dates")?,
    })
}

pub fn jacobian(options: &Options) -> PyResult<jacobian::Request> {
    Ok(jacobian::Request {
        inputs: options.list("inputs")?,
        outputs: options.list("outputs")?,
        block: options.one("block")?,
    })
}

fn hessian(options: &Options) -> PyResult<hessian::Request> {
    Ok(hessian::Request {
        selection: jacobian(options)?,
        date: options.one("date")?,
        discount: options.one("discount")?,
    })
}

pub fn irf(options: &Options) -> PyResult<irf::Request> {
    Ok(irf::Request {
        shocks: options.inputs("shock")?,
        start: start(options)?,
        method: options.choice("method")?,
        interaction: options.flag("interaction")?,
        decompose: options.list("decompose")?,
        plot: plot(options)?,
    })
}

fn compare(options: &Options) -> PyResult<compare::Request> {
    Ok(compare::Request {
        shocks: options.inputs("shock")?,
        scales: options.list("scales")?,
        plot: plot(options)?,
    })
}

fn ramsey(options: &Options) -> PyResult<ramsey::Request> {
    Ok(ramsey::Request {
        path: policy_path(options)?,
        method: options.choice("method")?,
        perspective: options.choice("start")?,
        promises: options.one("promises")?,
        accept_kinks: options.flag("accept_kinks")?,
        efficiency: options.flag("efficiency")?,
        unchecked: options.flag("unchecked")?,
        plot: plot(options)?,
    })
}

fn discretion(options: &Options) -> PyResult<discretion::Request> {
    Ok(discretion::Request {
        path: policy_path(options)?,
        concept: options.choice("concept")?,
        method: options.choice("method")?,
        accept_kinks: options.flag("accept_kinks")?,
        plot: plot(options)?,
    })
}

fn rules(options: &Options) -> PyResult<rules::Request> {
    Ok(rules::Request {
        shocks: options.inputs("shocks")?,
        over: options.parsed("over")?,
        concept: options.choice("concept")?,
        method: options.choice("method")?,
        unchecked: options.flag("unchecked")?,
        accept_kinks: options.flag("accept_kinks")?,
    })
}

fn risk(options: &Options) -> PyResult<risk::Request> {
    let mut initial = options.named("initial")?;
    if initial.len() > 1 {
        return Err(bad_input("`risk` has one endogenous state, so initial takes one value".to_owned()));
    }
    Ok(risk::Request {
        shocks: options.inputs("shock")?,
        initial: initial.pop(),
        from_mean: options.flag("from_mean")?,
        plot: plot(options)?,
    })
}

pub fn moments(options: &Options) -> PyResult<moments::Request> {
    Ok(moments::Request {
        shocks: options.inputs("shocks")?,
        outputs: options.list("outputs")?,
        lags: options.one("lags")?,
        simulate: options.one("simulate")?,
        seed: options.one("seed")?,
    })
}

pub fn likelihood(options: &Options) -> PyResult<likelihood::Request> {
    Ok(likelihood::Request {
        data: required(options.input("data")?, "data")?,
        demean: options.flag("demean")?,
        errors: options.named("errors")?,
        shocks: options.inputs("shocks")?,
    })
}
