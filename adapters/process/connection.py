"""Starts and stops SUMO, as a TraCI server or in this process through libsumo."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

import traci
from sumolib.miscutils import getFreeSocketPort

from adapters.process import install
from controller.errors import GreensplitError

Sumo: TypeAlias = Any  # The traci module, one of its connections, or libsumo: they share one interface.

BACKENDS = ("traci", "libsumo")


def choose_backend(backend: str | None, gui: bool = False) -> str:
    if backend not in (None, *BACKENDS):
        raise GreensplitError(f"unknown backend '{backend}'. Choose traci or libsumo.")
    if gui and backend == "libsumo":
        raise GreensplitError("libsumo has no window. Use --gui with --backend traci.")
    if gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise GreensplitError("--gui needs a screen, and DISPLAY is not set. Run without --gui.")
    installed = find_spec("libsumo") is not None
    if backend == "libsumo" and not installed:
        raise GreensplitError("libsumo is not installed. Run `pip install libsumo`, or use --backend traci.")
    # A second start would silently replace the caller's own libsumo simulation.
    busy = "libsumo" in sys.modules and sys.modules["libsumo"].isLoaded()
    if backend == "libsumo" and busy:
        raise GreensplitError("libsumo already runs a simulation in this process. Close it, or use traci.")
    other = installed and (install.chosen() or install.wheel_version("libsumo") not in (None, install.version()))
    if backend == "libsumo" and other:
        raise GreensplitError(
            f"libsumo has a SUMO of its own inside, which is not {install.binary('sumo')}. "
            "Use --backend traci, or install libsumo and eclipse-sumo in one version and leave out --sumo."
        )
    backend = backend or ("libsumo" if installed and not (gui or busy or other) else "traci")
    if backend == "traci":
        _require_sockets()
    return backend


def _require_sockets() -> None:
    for variable, replaced in (("LIBSUMO_AS_TRACI", traci.isLibsumo), ("LIBTRACI_AS_TRACI", traci.isLibtraci)):
        if replaced():
            raise GreensplitError(f"{variable} is set, so there is no TraCI to connect with. Unset that variable.")


def is_sumo_error(error: BaseException) -> bool:
    # By name, because libsumo has classes of its own and patches some into traci.
    return type(error).__name__ in ("TraCIException", "FatalTraCIError") or isinstance(error, ConnectionError)


@contextmanager
def launch(config: Path, log: Path, backend: str, gui: bool = False, shared: bool = False) -> Iterator[Sumo]:
    """A running simulation. SUMO has ended, and its files are closed, on every way out.

    If the process is `shared` with a user's program, its streams and variables are ours only while SUMO starts.
    """
    try:
        with _in_process(config, log, shared) if backend == "libsumo" else _as_server(config, log, gui) as sumo:
            yield sumo
    except Exception as error:
        if not is_sumo_error(error):
            raise
        printed = log.read_text(errors="replace")
        if backend == "libsumo" and "Error" not in printed:
            printed += f"\nError: {error}"
        known = "Error" in printed or "shared object" in printed
        cause = (
            install.explain(printed)
            if known
            else f"{error} It was closed or killed, or ran out of memory or disk space."
        )
        raise GreensplitError(f"SUMO stopped: {cause}") from error


def connect(port: int, host: str = "localhost", patience: float = 60.0, server: subprocess.Popen | None = None) -> Sumo:
    """Connect to a SUMO that may still be starting."""
    _require_sockets()
    deadline = time.monotonic() + patience
    while True:
        try:
            return traci.connect(port, numRetries=0, host=host)  # Its own retries print to the user's output.
        except traci.FatalTraCIError as error:
            if server and server.poll() is not None:
                raise ConnectionError("It ended at its start.") from error
            if time.monotonic() > deadline:
                raise GreensplitError(
                    f"no SUMO answers at {host}:{port}. Start it with --remote-port {port}."
                ) from error
            time.sleep(0.02)


@contextmanager
def _as_server(config: Path, log: Path, gui: bool) -> Iterator[Sumo]:
    port = getFreeSocketPort()
    program = [install.binary("sumo-gui"), "--start", "--quit-on-end"] if gui else [install.binary("sumo")]
    with log.open("wb") as printed:
        server = subprocess.Popen(
            [*program, "-c", str(config), "--remote-port", str(port)],
            env=install.environment(),
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=printed,
        )
    sumo = None
    try:
        sumo = connect(port, patience=float("inf"), server=server)
        yield sumo
        sumo.close()
        if server.wait():
            raise ConnectionError("It failed while closing its files.")
    except Exception as error:
        if is_sumo_error(error):
            with suppress(subprocess.TimeoutExpired):
                server.wait(2)  # It drops the connection before it prints why.
        raise
    finally:
        server.kill()
        server.wait()
        if socket := getattr(sumo, "_socket", None):
            socket.close()


@contextmanager
def _in_process(config: Path, log: Path, shared: bool) -> Iterator[Sumo]:
    with ExitStack() as borrowed:
        borrowed.enter_context(_captured(log))
        borrowed.enter_context(_environment())
        try:
            libsumo = _import_libsumo()
        except ImportError as error:
            raise GreensplitError(f"libsumo cannot load: {install.explain(str(error))}") from error
        try:
            libsumo.start(["sumo", "-c", str(config)])
            if shared:
                borrowed.close()
            yield libsumo
        except BaseException:
            with suppress(Exception):  # It would hide the first error.
                if not shared or still_runs(libsumo, config):
                    libsumo.close()
            raise
        libsumo.close()


def _import_libsumo() -> Sumo:
    """A run calls few of its functions, and linking them all at once takes a third of its time to load."""
    if sys.platform == "win32" or "libsumo" in sys.modules:
        return import_module("libsumo")
    usual = sys.getdlopenflags()
    sys.setdlopenflags(usual & ~os.RTLD_NOW | os.RTLD_LAZY)
    try:
        return import_module("libsumo")
    finally:
        sys.setdlopenflags(usual)


def still_runs(sumo: Sumo, config: Path) -> bool:
    """Any code in this process can close libsumo's simulation, or silently put another in its place."""
    if getattr(sumo, "__name__", "") != "libsumo":
        return True
    return bool(sumo.isLoaded()) and sumo.simulation.getOption("configuration-file") == str(config)


@contextmanager
def _environment() -> Iterator[None]:
    """libsumo reads SUMO_HOME, which must be the wheel's for its results to match TraCI's."""
    before, ours = dict(os.environ), install.environment()
    os.environ.update(ours)
    try:
        yield
    finally:
        os.environ.pop("SUMO_HOME", None)
        os.environ.update(before)


@contextmanager
def _captured(log: Path) -> Iterator[None]:
    """Send what SUMO's C++ prints to `log`, while Python goes on printing where it did."""
    with ExitStack() as stack, log.open("wb") as printed:
        for number, stream, redirect in ((1, sys.stdout, redirect_stdout), (2, sys.stderr, redirect_stderr)):
            stream.flush()
            original = stack.enter_context(os.fdopen(os.dup(number), "w", buffering=1, errors="replace"))
            stack.callback(os.dup2, original.fileno(), number)
            os.dup2(printed.fileno(), number)
            if stream in (sys.__stdout__, sys.__stderr__):
                stack.enter_context(redirect(original))
        yield
