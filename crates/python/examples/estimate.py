"""Estimate a HANK model's shocks and policy rule by maximum likelihood, from data that it simulated."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

import seqspace

TRUTH = {"phi": 1.5, "sd_monetary": 0.0025, "rho_monetary": 0.6, "sd_tfp": 0.01, "rho_tfp": 0.8}
START = {"phi": 2.0, "sd_monetary": 0.004, "rho_monetary": 0.4, "sd_tfp": 0.006, "rho_tfp": 0.6}
BOUNDS = [(1.2, 4.0), (1e-4, 0.05), (0.0, 0.9), (1e-4, 0.05), (0.0, 0.9)]


def shocks(values: Mapping[str, float]) -> list[str]:
    return [
        seqspace.decaying("rstar", values["sd_monetary"], values["rho_monetary"]),
        seqspace.decaying("Z", values["sd_tfp"], values["rho_tfp"]),
    ]


def log_likelihood(
    dynamics: seqspace.Dynamics, data: Mapping[str, ArrayLike], values: Mapping[str, float]
) -> float:
    """The rule leaves households' steady state alone, so every trial shares their Jacobians."""
    return dynamics.with_parameters(phi=values["phi"]).log_likelihood(data, shocks(values))


def simulate(dynamics: seqspace.Dynamics, periods: int) -> Mapping[str, ArrayLike]:
    true = dynamics.with_parameters(phi=TRUTH["phi"])
    return true.simulate(shocks(TRUTH), ["Y", "pi"], periods=periods, seed=1).paths


def estimate(dynamics: seqspace.Dynamics, data: Mapping[str, ArrayLike]) -> dict[str, float]:
    # The search is in multiples of the start, so that all its variables are of one size.
    unit = np.array(list(START.values()))

    def named(point: ArrayLike) -> dict[str, float]:
        return dict(zip(START, (unit * np.asarray(point)).tolist(), strict=True))

    found = minimize(
        lambda point: -log_likelihood(dynamics, data, named(point)),
        np.ones(len(unit)),
        method="SLSQP",
        bounds=np.array(BOUNDS) / unit[:, None],
        options={"ftol": 1e-3, "eps": 1e-6},
    )
    if not found.success:
        raise RuntimeError(f"the search failed: {found.message}")
    return named(found.x)


def main() -> None:
    dynamics = seqspace.Model("hank-one-asset").dynamics()
    for name, value in estimate(dynamics, simulate(dynamics, periods=200)).items():
        print(f"{name:<13} true {TRUTH[name]:<7} estimated {value:.4f}")


if __name__ == "__main__":
    main()
