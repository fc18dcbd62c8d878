"""Sweep a policy rule's coefficient on a Dask cluster.

python sweep.py                      # two worker processes on this machine
python sweep.py tcp://HOST:8786      # a scheduler whose workers have seqspace installed
"""

import sys
from collections.abc import Sequence

from distributed import Client

import seqspace

COEFFICIENTS = [1.25, 1.5, 2.0, 3.0]


def respond(phi: float, model: seqspace.Model) -> seqspace.Result:
    """The response to a rate cut, if the rule's coefficient on inflation is `phi`."""
    return model.with_parameters(phi=phi).irf("monetary", method="nonlinear")


def sweep(client: Client, model: seqspace.Model, coefficients: Sequence[float]) -> list[seqspace.Result]:
    """The model travels to the workers whole, so they need none of its files."""
    return list(client.gather(client.map(respond, coefficients, model=model)))


def local_cluster() -> Client:
    """Two worker processes, each solving one model at a time."""
    return Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def main() -> None:
    # One thread for each solve, because the workers already fill the cores.
    model = seqspace.Model("hank-one-asset", threads=1)
    with Client(sys.argv[1]) if len(sys.argv) > 1 else local_cluster() as client:
        results = sweep(client, model, COEFFICIENTS)
    print("phi   output on impact   inflation on impact")
    for phi, result in zip(COEFFICIENTS, results, strict=True):
        print(f"{phi:<4}  {result.paths['Y'][0]:16.6f}   {result.paths['pi'][0]:19.6f}")


if __name__ == "__main__":
    main()
