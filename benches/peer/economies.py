"""The benchmark's models, written for sequence-jacobian around its own household blocks.

The package reads a block's inputs from its argument names and its outputs from the names after
`return`. Whatever the steady state allows is solved by hand, so that only the household's
parameters are left to its root finder.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sequence_jacobian as sj
from sequence_jacobian.hetblocks import hh_labor, hh_sim, hh_twoasset

# A number, an array or one of the package's traced values, depending on who calls the block.
Value = Any
Values = tuple[Value, ...]
Json = dict[str, Any]


@dataclass(frozen=True)
class Economy:
    """The package's blocks for one model, and the numbers that are known before calibration."""

    household: Any
    stationary: Any
    dynamic: Any
    known: Json


def log(x: Value) -> Value:
    return x.apply(np.log)


def grids(reference: Json) -> Json:
    """The income chain and the asset grids, built once and outside the timed stages."""
    chain = reference["grids"]["e"]
    e_grid, _, transition = sj.grids.markov_rouwenhorst(chain["rho"], chain["sigma"], chain["n"])
    assets = {
        f"{name}_grid": sj.grids.agrid(grid["max"], grid["n"], grid["min"])
        for name, grid in reference["grids"].items()
        if name != "e"
    }
    return {"e_grid": e_grid, "Pi": transition, **assets}


def assemble(household: Any, stationary: list[Any], dynamic: list[Any], known: Json) -> Economy:
    return Economy(
        household, sj.create_model([household, *stationary]), sj.create_model([household, *dynamic]), known
    )


def krusell_smith(reference: Json) -> Economy:
    def stationary_firm(r: Value, Y: Value, L: Value, alpha: Value, delta: Value) -> Values:
        K = alpha * Y / (r + delta)
        Z = Y / (K**alpha * L ** (1 - alpha))
        w = (1 - alpha) * Y / L
        I = delta * K
        return K, Z, w, I

    def firm(K: Value, Z: Value, L: Value, alpha: Value, delta: Value) -> Values:
        Y = Z * K(-1) ** alpha * L ** (1 - alpha)
        r = alpha * Y / K(-1) - delta
        w = (1 - alpha) * Y / L
        I = K - (1 - delta) * K(-1)
        return Y, r, w, I

    def market(A: Value, K: Value) -> Value:
        asset_mkt = A - K
        return asset_mkt

    return assemble(
        hh_sim.hh.add_hetinputs([hh_sim.income]),
        [sj.simple(stationary_firm), sj.simple(market)],
        [sj.simple(firm), sj.simple(market)],
        reference["calibration"] | grids(reference),
    )


def hank_one_asset(reference: Json) -> Economy:
    def earnings(w: Value, Div: Value, Tax: Value, e_grid: Value) -> Values:
        we = w * e_grid
        T = (Div - Tax) * e_grid
        return we, T

    def effective_hours(n: Value, e_grid: Value) -> Value:
        ne = e_grid[:, None] * n
        return ne

    def firm(Y: Value, Z: Value, w: Value, pi: Value, mu: Value, kappa: Value) -> Values:
        L = Y / Z
        Div = Y - w * L - mu / (mu - 1) * log(1 + pi) ** 2 * Y / (2 * kappa)
        return L, Div

    def policy(rstar: Value, pi: Value, phi: Value, B: Value) -> Values:
        r = (1 + rstar(-1) + phi * pi(-1)) / (1 + pi) - 1
        Tax = r * B
        return r, Tax

    def phillips(Y: Value, Z: Value, w: Value, pi: Value, r: Value, mu: Value, kappa: Value) -> Value:
        nkpc_res = kappa * (w / Z - 1 / mu) + Y(1) / Y * log(1 + pi(1)) / (1 + r(1)) - log(1 + pi)
        return nkpc_res

    def markets(A: Value, B: Value, NE: Value, L: Value) -> Values:
        asset_mkt = A - B
        labor_mkt = NE - L
        return asset_mkt, labor_mkt

    given = reference["calibration"]
    blocks = [sj.simple(block) for block in (firm, policy, phillips, markets)]
    household = hh_labor.hh.add_hetinputs([earnings]).add_hetoutputs([effective_hours])
    return assemble(household, blocks, blocks, given | grids(reference) | {"w": given["Z"] / given["mu"]})


def two_asset_firms() -> list[Any]:
    """Production, prices and the value of equity: three solved blocks and the dividend."""

    def production(Y: Value, Z: Value, K: Value, w: Value, alpha: Value) -> Values:
        N = (Y / (Z * K(-1) ** alpha)) ** (1 / (1 - alpha))
        mc = w * N / ((1 - alpha) * Y)
        return N, mc

    def investment(
        Q: Value, K: Value, Z: Value, N: Value, mc: Value, r: Value, alpha: Value, delta: Value, epsI: Value
    ) -> Values:
        inv = (K / K(-1) - 1) / (delta * epsI) + 1 - Q
        growth = K(1) / K
        rent = alpha * Z(1) * (N(1) / K) ** (1 - alpha) * mc(1)
        outlay = growth - 1 + delta + (growth - 1) ** 2 / (2 * delta * epsI)
        val = rent - outlay + growth * Q(1) - (1 + r(1)) * Q
        return inv, val

    def phillips(pi: Value, mc: Value, Y: Value, r: Value, mup: Value, kappap: Value) -> Value:
        nkpc = kappap * (mc - 1 / mup) + Y(1) / Y * log(1 + pi(1)) / (1 + r(1)) - log(1 + pi)
        return nkpc

    def dividend(
        Y: Value,
        w: Value,
        N: Value,
        K: Value,
        pi: Value,
        mup: Value,
        kappap: Value,
        delta: Value,
        epsI: Value,
    ) -> Values:
        psip = mup / (mup - 1) * log(1 + pi) ** 2 * Y / (2 * kappap)
        I = K - (1 - delta) * K(-1) + K(-1) * (K / K(-1) - 1) ** 2 / (2 * delta * epsI)
        div = Y - w * N - I - psip
        return psip, I, div

    def arbitrage(p: Value, div: Value, r: Value) -> Value:
        equity = div(1) + p(1) - (1 + r(1)) * p
        return equity

    capital = sj.combine([sj.simple(production), sj.simple(investment)])
    return [
        capital.solved({"Q": 1.0, "K": 10.0}, ["inv", "val"]),
        sj.simple(phillips).solved({"pi": 0.0}, ["nkpc"]),
        sj.simple(arbitrage).solved({"p": 11.2}, ["equity"]),
        sj.simple(dividend),
    ]


def two_asset_aggregates(given: Json) -> Json:
    """The part of the steady state that does not depend on the households."""
    Y, N, K, r = (given[name] for name in ("Y", "N", "K", "r"))
    p = given["tot_wealth"] - given["Bg"]
    mc = 1 - r * (p - K) / Y
    alpha = (r + given["delta"]) * K / (Y * mc)
    w = mc * (1 - alpha) * Y / N
    firms = {"Q": 1.0, "p": p, "mc": mc, "mup": 1 / mc, "alpha": alpha, "w": w, "div": r * p, "psip": 0.0}
    technology = {"Z": Y / (K**alpha * N ** (1 - alpha)), "I": given["delta"] * K}
    return firms | technology | dict.fromkeys(["inv", "val", "nkpc", "equity", "wnkpc"], 0.0)


def hank_two_asset(reference: Json) -> Economy:
    def earnings(tax: Value, w: Value, N: Value, e_grid: Value) -> Value:
        z_grid = (1 - tax) * w * N * e_grid
        return z_grid

    def policy(
        r: Value, pi: Value, w: Value, N: Value, rstar: Value, phi: Value, Bg: Value, G: Value
    ) -> Values:
        fisher = 1 + rstar(-1) + phi * pi(-1) - (1 + r) * (1 + pi)
        tax = (r * Bg + G) / (w * N)
        return fisher, tax

    def yields(r: Value, p: Value, div: Value, omega: Value, tot_wealth: Value, Bh: Value) -> Values:
        share = p(-1) / (tot_wealth - Bh)
        ra = share * (div + p) / p(-1) + (1 - share) * (1 + r) - 1
        rb = r - omega
        return ra, rb

    def wage_terms(pi: Value, w: Value, tax: Value, N: Value, UCE: Value, muw: Value) -> Values:
        lw = log((1 + pi) * w / w(-1))
        reward = (1 - tax) * w * N * UCE / muw
        return lw, reward

    def unions(
        lw: Value, reward: Value, N: Value, vphi: Value, frisch: Value, kappaw: Value, beta: Value
    ) -> Value:
        wnkpc = kappaw * (vphi * N ** (1 + 1 / frisch) - reward) + beta * lw(1) - lw
        return wnkpc

    def stationary_unions(reward: Value, N: Value, frisch: Value) -> Value:
        vphi = reward / N ** (1 + 1 / frisch)
        return vphi

    def assets(p: Value, Bg: Value, A: Value, B: Value) -> Value:
        asset_mkt = p + Bg - A - B
        return asset_mkt

    def goods(
        C: Value, I: Value, G: Value, CHI: Value, psip: Value, omega: Value, B: Value, Y: Value
    ) -> Value:
        goods_mkt = C + I + G + CHI + psip + omega * B - Y
        return goods_mkt

    known = reference["calibration"] | grids(reference) | two_asset_aggregates(reference["calibration"])
    known["k_grid"] = known["k_grid"][::-1].copy()  # the household block wants the multipliers falling
    shared = [sj.simple(block) for block in (policy, yields, wage_terms, assets, goods)]
    return assemble(
        hh_twoasset.hh.add_hetinputs([earnings]),
        [*shared, sj.simple(stationary_unions)],
        [*shared, sj.simple(unions), *two_asset_firms()],
        known,
    )


ECONOMIES: dict[str, Callable[[Json], Economy]] = {
    "krusell-smith": krusell_smith,
    "hank-one-asset": hank_one_asset,
    "hank-two-asset": hank_two_asset,
}
