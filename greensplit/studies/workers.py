"""Runs a study's jobs, each in a process of its own, on this machine's cores or over MPI."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar, cast

import psutil

from controller.errors import GreensplitError
from greensplit.runs.execution import execute
from greensplit.runs.job import Job

_WATCH = 0.3  # s between looks at whether the study's process is still there
# The starts of the variables that launchers set; and those that tell the number of processes, or which one this is.
_LAUNCHERS = ("PMI_", "PMIX_RANK", "OMPI_COMM_WORLD_", "MV2_COMM_WORLD_", "PALS_RANKID", "ALPS_APP_PE")
_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_running: set[subprocess.Popen[bytes]] = set()
_Made = TypeVar("_Made")


def work(job: Job) -> str | None:
    """Run the job, and return why it failed, if it did. Even a crash inside SUMO then costs only this run."""
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1") | {"PYTHONIOENCODING": "utf-8"}
    search = {
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *(path or str(Path.cwd()) for path in sys.path)])
    }
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, env=os.environ | threads | search
    ) as child:
        assert child.stdin and child.stderr
        _running.add(child)
        with suppress(OSError):
            pickle.dump((os.getpid(), job), child.stdin)
            child.stdin.close()
        printed = child.stderr.read().decode(errors="replace").strip()
        status = child.wait()
        _running.discard(child)
    if status < 0:
        return f"its process was ended by {signal.Signals(-status).name}"
    return (printed.splitlines() or [f"exit status {status}"])[-1] if status else None


@contextmanager
def local_pool(jobs: int | None = None) -> Iterator[Executor]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(jobs or cores)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in list(_running):
            child.terminate()
        pool.shutdown()


@contextmanager
def any_pool(jobs: int | None = None) -> Iterator[Executor | None]:
    """Under an MPI launcher, rank 0 gets a pool of the other ranks, which serve until it is done and then get None."""
    if _ranks() == 1:
        with local_pool(jobs) as pool:
            yield pool
        return
    from mpi4py.futures import MPICommExecutor

    with MPICommExecutor() as ranks:
        yield cast(Executor | None, ranks)


def from_first_rank(make: Callable[[], _Made | None]) -> _Made:
    """Every rank calls `make`, and gets what rank 0 got, or its refusal."""
    if _ranks() == 1:
        return cast(_Made, make())
    from mpi4py import MPI

    made: object = GreensplitError("the study stopped on rank 0. See what that rank printed.")
    try:
        made = make()
    except GreensplitError as error:
        made = error
    finally:
        made = MPI.COMM_WORLD.bcast(made)
    if isinstance(made, GreensplitError):
        raise made
    return cast(_Made, made)


def _ranks() -> int:
    """MPI itself is asked, but only where a launcher may be present: loading it takes time, and can fail."""
    stated = [int(text) for name in _SIZES if (text := os.environ.get(name, "")).isdecimal()]
    stated += [int(text) + 1 for name in _RANKS if (text := os.environ.get(name, "")).isdecimal()]
    if (started := max(stated, default=1)) == 1 and not any(name.startswith(_LAUNCHERS) for name in os.environ):
        return 1
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if started == 1:
            return 1
        raise GreensplitError("an MPI launcher needs mpi4py. Run `pip install mpi4py mpich`.") from error
    if started > 1 and MPI.COMM_WORLD.size == 1:
        raise GreensplitError(
            "the launcher started several processes, but MPI sees each alone, so each would run the whole study. "
            "Use the mpiexec of the MPI that mpi4py loads, or the matching `srun --mpi=...`; or start one process."
        )
    return int(MPI.COMM_WORLD.size)


def _serve() -> None:
    study, job = pickle.load(sys.stdin.buffer)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit("interrupted"))

    def outlive_no_one() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(study)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH)
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=outlive_no_one, daemon=True).start()
    try:
        execute(job)
    except GreensplitError as error:
        sys.exit(" ".join(str(error).split()))


if __name__ == "__main__":
    _serve()
