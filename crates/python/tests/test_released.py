"""The names and arguments that every later version must keep. Add to these lists; never take from them."""

from inspect import Parameter, signature

import pytest

import seqspace

# Arguments in their order. Those before a `/` have no name, and those after a `*` no position.
RELEASED = {
    "Model": "source parameters * variants guesses horizon curvature ignore_determinacy accept_kinks threads",
    "Model.with_parameters": "values /",
    "Model.dynamics": "",
    "Model.check": "",
    "Model.steady": "* maximise over",
    "Model.distribution": "shock * block of by method dates",
    "Model.jacobian": "inputs outputs * block",
    "Model.hessian": "inputs outputs * block date discount",
    "Model.irf": "shock * method interaction decompose",
    "Model.compare": "shock * scales",
    "Model.ramsey": "shock * method start promises from_rule by efficiency unchecked",
    "Model.discretion": "shock * concept method from_rule by",
    "Model.rules": "shocks * over concept method unchecked",
    "Model.risk": "shock * initial from_mean",
    "Model.moments": "shocks outputs * lags simulate seed",
    "Model.likelihood": "data shocks * errors demean",
    "Dynamics.with_parameters": "values /",
    "Dynamics.irf": "shock * method",
    "Dynamics.jacobian": "inputs outputs * block",
    "Dynamics.moments": "shocks outputs * lags",
    "Dynamics.simulate": "shocks outputs * periods seed",
    "Dynamics.log_likelihood": "data shocks * errors demean",
    "Result.to_pandas": "",
    "Result.plot": "",
    "bundled_json": "name",
    "decaying": "name / size rho start",
    "models": "",
    "schema": "",
}
ATTRIBUTES = {
    "Model.title",
    "Model.description",
    "Model.shock_names",
    "Model.variant_names",
    "Dynamics",
    "Dynamics.steady_state",
    "Result",
    "SeqspaceError",
    "InputError",
    "SolutionError",
    "SeqspaceWarning",
}
SHARED_KEYWORDS = {"out", "all", "plot", "units", "plot_dates", "from_", "initial", "distribution"}


def public(namespace):
    return {name for name in vars(namespace) if not name.startswith("_")}


def test_the_public_names_are_the_released_ones():
    assert public(seqspace) == set(seqspace.__all__)
    members = {
        f"{it}.{name}" for it in ("Model", "Dynamics", "Result") for name in public(getattr(seqspace, it))
    }
    assert public(seqspace) | members == RELEASED.keys() | ATTRIBUTES
    assert seqspace._options.SHARED == SHARED_KEYWORDS


@pytest.mark.parametrize("name", RELEASED)
def test_the_arguments_are_the_released_ones(name):
    owner, _, member = name.rpartition(".")
    call = getattr(getattr(seqspace, owner) if owner else seqspace, member)
    parameters = [*signature(call).parameters.values()][bool(owner) :]
    unnamed, either, named = (
        [it.name for it in parameters if it.kind == kind]
        for kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    )
    found = (unnamed and [*unnamed, "/"]) + either + (named and ["*", *named])
    assert " ".join(found) == RELEASED[name]
