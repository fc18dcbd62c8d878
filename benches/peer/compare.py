"""Times seqspace and sequence-jacobian on the same models, and prints the error of each.

The exit status is 1 if seqspace is the less accurate at any stage, or if its results depend on its threads.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

from accuracy import Error, errors
from economies import ECONOMIES, Json
from stages import measure

ROOT = Path(__file__).resolve().parents[2]
TARGETS = {
    "steady state": 5,
    "household Jacobians": 5,
    "equilibrium Jacobians": 2,
    "nonlinear path": 5,
    "sum": 12,
    "likelihood": 3,
}
COLD_TARGETS = {"krusell-smith": 50, "hank-one-asset": 50}
THREAD_TARGETS = {"hank-two-asset": 1.6}
THREAD_GAP = 1e-12
LEGEND = """
Errors are the largest against tests/reference: relative, but absolute for paths and likelihoods.
Equilibrium Jacobians are judged by the linear response to the path's shock.
A tie is an error too small to tell from that of the reference.
A floor is the time for a stage's products and traffic at the rates measured here with every core."""


def read(path: str) -> Json:
    content: Json = json.loads((ROOT / path).read_text(encoding="utf-8"))
    return content


def measure_seqspace(models: list[str], repeats: int, features: str) -> Json:
    """Times and results by model; with no model named, for every case that seqspace bundles."""
    command = [
        "cargo",
        "bench",
        "--bench",
        "peer",
        "--features",
        features,
        "--",
        f"--repeats={repeats}",
        *models,
    ]
    process = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    if process.returncode != 0:
        sys.exit("the seqspace side of the benchmark failed")
    results: Json = json.loads(process.stdout)
    return results


def verdict(ours: Error, peer: Error) -> str:
    if ours.size <= peer.size:
        return "no worse"
    return "tie" if ours.size <= ours.resolution else "WORSE"


def cold_seconds(name: str, reference: Json) -> float:
    command, start = [sys.executable, str(Path(__file__).with_name("stages.py")), name], time.perf_counter()
    subprocess.run(command, input=json.dumps(reference), text=True, check=True)
    return time.perf_counter() - start


def row(label: str, slow: float, fast: float, target: float | None, *more: str) -> None:
    """Two times in seconds, their ratio, and whether that reaches the target."""
    judged = "" if target is None else f"{target:g} {'ok' if slow / fast >= target else 'MISSED'}"
    spent = [f"{1e3 * seconds:.{1 if fast > 1e-3 else 3}f}" for seconds in (slow, fast)]
    line(label, *spent, f"{slow / fast:.1f}x", judged, *more)


def line(label: str, *cells: str) -> None:
    print(f"{label:<28}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def report_stages(name: str, peer: Json, ours: Json, reference: Json) -> bool:
    """Prints the four stages, and says whether seqspace is at least as accurate throughout."""
    peer_errors, our_errors = errors(peer, reference), errors(ours, reference)
    verdicts = {stage: verdict(our_errors[stage], peer_errors[stage]) for stage in peer_errors}
    line(name, "peer ms", "seqspace ms", "ratio", "target", "peer error", "our error", "accuracy")
    for stage, judged in verdicts.items():
        sizes = [f"{side[stage].size:.1e}" for side in (peer_errors, our_errors)]
        row(stage, peer["seconds"][stage], ours["seconds"][stage], TARGETS[stage], *sizes, judged)
    row("sum", sum(peer["seconds"].values()), sum(ours["seconds"].values()), TARGETS["sum"])
    return "WORSE" not in verdicts.values()


def report_likelihood(peer: Json, ours: Json, expected: float) -> None:
    """The reference has one of the values. For all, the last column is the gap between the two."""
    for change, own in ours.items():
        sides = (peer[change], own)
        is_known = change == "shocks, 40 dates"
        sizes = [f"{abs(side['value'] - expected):.1e}" if is_known else "" for side in sides]
        gap = f"gap {abs(peer[change]['value'] - own['value']):.0e}"
        row(change, peer[change]["seconds"], own["seconds"], TARGETS["likelihood"], *sizes, gap)


def report_threads(name: str, threads: Json) -> None:
    line("  threads", "one, ms", "two, ms", "ratio", "target", "gap")
    one, two = threads["seconds"]
    row("household Jacobians", one, two, THREAD_TARGETS.get(name), f"{threads['gap']:.0e}")


def report_floors(ours: Json) -> None:
    line("  floors", "Gflop", "products ms", "GB moved", "traffic ms", "floor ms", "time/floor")
    for stage, floor in ours["floors"].items():
        least = floor["products"] + floor["traffic"]
        numbers = [
            floor["flops"] / 1e9,
            1e3 * floor["products"],
            floor["bytes"] / 1e9,
            1e3 * floor["traffic"],
        ]
        line(
            stage, *(f"{it:.2f}" for it in [*numbers, 1e3 * least]), f"{ours['seconds'][stage] / least:.1f}x"
        )


def report(name: str, peer: Json, ours: Json, reference: Json) -> bool:
    """Prints one model's table, and says whether its results can be trusted."""
    print()
    is_accurate = report_stages(name, peer, ours, reference)
    row("whole process, from cold", cold_seconds(name, reference), ours["cold"], COLD_TARGETS.get(name))
    line("  likelihood, changing")
    report_likelihood(peer["likelihood"], ours["likelihood"], reference["moments"]["log_likelihood"])
    report_threads(name, ours["threads"])
    report_floors(ours)
    return is_accurate and bool(ours["threads"]["gap"] <= THREAD_GAP)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/peer/run", description=__doc__)
    parser.add_argument(
        "models", nargs="*", help=f"of {', '.join(ECONOMIES)} (default: all that are bundled)"
    )
    parser.add_argument("--repeats", type=int, default=5, help="timed runs of each stage (default: 5)")
    parser.add_argument("--features", default="", help="cargo features, such as lapack")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")

    ours = measure_seqspace(options.models, options.repeats, options.features)
    packages = ", ".join(f"{name} {version(name)}" for name in ("sequence-jacobian", "numba", "numpy"))
    print(f"Peer: {packages}. Cores: {os.cpu_count()}. Best of {options.repeats} after a warm-up.")
    accurate = True
    for name, result in ours.items():
        reference = read(f"tests/reference/ssj-{name}.json")
        peer = measure(name, read("benches/cases.json")[name], reference, options.repeats)
        accurate &= report(name, peer, result, reference)
    print(LEGEND)
    return 0 if accurate else 1


if __name__ == "__main__":
    sys.exit(main())
