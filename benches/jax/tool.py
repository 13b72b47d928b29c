"""The benchmark's JAX peer: `python tool.py EVAL FILE FUNCTION` takes that eval's derivative.

Like GradBench's executables, it prints a line of output and then a line for each timing. It runs
compiled code in 64 bits on one CPU thread, with its arguments already on the device.
"""

import json
import os
import sys
import time
from pathlib import Path


def timing(name: str, nanoseconds: int) -> str:
    return json.dumps({"name": name, "nanoseconds": nanoseconds})


def confine() -> None:
    """JAX reads these when it is first imported, and sizes its thread pool by the affinity."""
    os.environ["JAX_PLATFORMS"] = "cpu"
    os.environ["JAX_ENABLE_X64"] = "1"
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    if sys.platform == "linux":
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def main(name: str, file: str, function: str) -> None:
    confine()
    import jax

    from evals import EVALS

    def wait_for(arrays: object) -> None:
        for array in jax.tree.leaves(arrays):
            array.block_until_ready()

    if (name, function) not in EVALS:
        sys.exit(f"{function} of {name} is not one of the derivatives")
    request = json.loads(Path(file).read_text())
    derivative, arguments, present = EVALS[name, function](request)
    wait_for(arguments)

    start = time.perf_counter_ns()
    compiled = jax.jit(derivative).lower(*arguments).compile()
    compiling = time.perf_counter_ns() - start

    runs: list[int] = []
    while not runs or len(runs) < request["min_runs"] or sum(runs) < 1e9 * request["min_seconds"]:
        start = time.perf_counter_ns()
        result = compiled(*arguments)
        wait_for(result)
        runs.append(time.perf_counter_ns() - start)

    print(json.dumps(jax.tree.map(lambda array: array.tolist(), present(result))))
    print(timing(f"compile {function}", compiling))
    print("\n".join(timing("evaluate", run) for run in runs))


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
