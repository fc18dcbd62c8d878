"""Times seqspace and sequence-jacobian on the same models, and prints the error of each.

The exit status is 1 if seqspace is the less accurate at any stage.
"""

import argparse
import json
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from accuracy import Error, errors
from economies import ECONOMIES, Json
from stages import measure

ROOT = Path(__file__).resolve().parents[2]
ROW = "{:<23}{:>10}{:>13}{:>8}{:>13}{:>16}  {}"
LEGEND = """
Errors are the largest against tests/reference: relative, but absolute for paths and likelihoods.
Equilibrium Jacobians are judged by the linear response to the path's shock.
A tie is an error too small to tell from that of the reference."""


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


def times(peer: float, ours: float) -> list[str]:
    return [f"{1e3 * peer:.1f}", f"{1e3 * ours:.1f}", f"{peer / ours:.1f}x"]


def report_likelihood(peer: Json, ours: Json, expected: float) -> None:
    """The reference has one of the values. For the others, the last column is the gap between the two."""
    print(ROW.format("likelihood, changing", "", "", "", "", "", "gap"))
    for change, own in ours.items():
        sides = (peer[change], own)
        spent = [f"{1e3 * side['seconds']:.3f}" for side in sides]
        ratio = f"{peer[change]['seconds'] / own['seconds']:.1f}x"
        is_known = change == "shocks, 40 dates"
        sizes = [f"{abs(side['value'] - expected):.1e}" if is_known else "" for side in sides]
        gap = f"{abs(peer[change]['value'] - own['value']):.1e}"
        print(ROW.format(change, *spent, ratio, *sizes, gap), flush=True)


def report(name: str, peer: Json, ours: Json, reference: Json) -> bool:
    """Prints one model's table, and says whether seqspace is at least as accurate throughout."""
    peer_errors, our_errors = errors(peer, reference), errors(ours, reference)
    verdicts = {stage: verdict(our_errors[stage], peer_errors[stage]) for stage in peer_errors}
    print()
    print(ROW.format(name, "peer ms", "seqspace ms", "ratio", "peer error", "seqspace error", "accuracy"))
    for stage, judged in verdicts.items():
        sizes = [f"{side[stage].size:.1e}" for side in (peer_errors, our_errors)]
        print(ROW.format(stage, *times(peer["seconds"][stage], ours["seconds"][stage]), *sizes, judged))
    total = times(sum(peer["seconds"].values()), sum(ours["seconds"].values()))
    print(ROW.format("sum", *total, "", "", "").rstrip(), flush=True)
    report_likelihood(peer["likelihood"], ours["likelihood"], reference["moments"]["log_likelihood"])
    return "WORSE" not in verdicts.values()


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
