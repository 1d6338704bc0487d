"""Maps a batch of problems over Dask's distributed scheduler.

    python dask_batch.py [SCHEDULER_ADDRESS]

Without an address it starts two workers on this machine.
"""

import sys

import hubersdp
import numpy as np
from distributed import Client, LocalCluster


def least_eigenvalue_problem(seed: int) -> hubersdp.Problem:
    matrix = np.random.default_rng(seed).standard_normal((30, 30))
    return hubersdp.Problem(A=[np.eye(30)], b=[1], C=matrix + matrix.T)


def solve_all(client: Client, problems: list[hubersdp.Problem]) -> list[hubersdp.Result]:
    # The workers already fill the cores, so each solve takes one.
    settings = hubersdp.Settings(threads=1)
    return client.gather(client.map(hubersdp.Problem.solve, problems, settings=settings, pure=False))


def main() -> None:
    cluster = (
        sys.argv[1]
        if len(sys.argv) > 1
        else LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None)
    )
    with Client(cluster) as client:
        for seed, result in enumerate(
            solve_all(client, [least_eigenvalue_problem(seed) for seed in range(8)])
        ):
            print(seed, result.status, f"{result.primal_objective:.6f}")
    if isinstance(cluster, LocalCluster):
        cluster.close()


if __name__ == "__main__":
    main()
