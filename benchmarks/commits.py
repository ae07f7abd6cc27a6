"""Runs any commit beside the working tree, and keeps each result under the commit that gave it."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import click

from adapters.files import staging
from adapters.files.scenario import Scenario
from benchmarks.kept import recalled
from greensplit.runs.catalogue import TUNED

RELEASE, _WITHOUT_PLANS = "0b54ae0", "4970fc7"  # The second has no --plans.
ROOT = Path(__file__).resolve().parent.parent
VARIANTS = {  # after a controller's name and a plus: its settings, and SUMO's options
    "loops": ('sensing = "loops"', []),
    "existing": ('sensing = "existing"', []),
    "agency": ((ROOT / "examples" / "agency.toml").read_text(), []),
    "noise": ("sensors.noise = 0.5", []),
    "miss": ("sensors.miss = 0.9", []),
    "some-miss": ("sensors.miss = 0.3", []),
    "late": ("sensors.delay = 2", []),
    "near": ("sensors.range = 50", []),
    "messages": ("messages.loss = 0.3\nmessages.delay = 2", []),
    "resco": ("min_green = 7", ["--time-to-teleport", "-1"]),
}
EXPORTED, _COUNTED_SEED = "exported", 11  # the fixed plan from a run of `cycle` on this seed
CACHE = Path(os.environ.get("GREENSPLIT_BENCHMARKS") or Path.home() / ".cache" / "greensplit-benchmarks")
BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}  # Containers often set it. Every start would then parse NumPy and Numba.
_PACKAGES = ("adapters", "controller", "greensplit", "sumo_nets")
_locks: dict[Path, threading.Lock] = {}


@cache
def source(commit: str) -> Path:
    """A copy of a commit's packages. For "", of the working tree as it is now, so that editing can go on."""
    if not commit:
        files = sorted(path for name in _PACKAGES for path in (ROOT / name).rglob("*.py"))
        return filled(CACHE / f"tree-{digest(*(path.read_bytes() for path in files))}" / "source", _copy_tree)
    name = _git("rev-parse", "--verify", f"{RELEASE if commit == 'release' else commit}^{{commit}}").decode()[:12]

    def export(folder: Path) -> None:
        with tarfile.open(fileobj=io.BytesIO(_git("archive", name, *_PACKAGES))) as archive:
            archive.extractall(folder, filter="data")

    return filled(CACHE / name / "source", export)


def result(code: Path, scenario: Scenario, controller: str, seed: int) -> dict[str, Any]:
    """The summary of one run of the packages in `code`, or its `error`. Only the command line is relied on."""
    options = {name: value for name, value in scenario.options.items() if str(scenario.path.parent) not in value}
    contents = digest(json.dumps(options, sort_keys=True).encode(), *(p.read_bytes() for p in scenario.inputs))
    kept = code.parent / f"{scenario.name}-{contents}" / f"{controller}-{seed}.json"
    if not kept.exists():
        if summary := recalled(code.parent.name, kept.parent.name, controller, seed):
            return summary
        # A tuned rival's seeds take turns in one folder, so that they share the programs that the first one finds.
        tuned = controller.partition("+")[0] in TUNED
        shared = controller == EXPORTED or (tuned and not code.parent.name.startswith(_WITHOUT_PLANS))
        folder = kept.with_name(controller if shared else kept.stem)
        with _locks.setdefault(folder, threading.Lock()):
            folder.mkdir(parents=True, exist_ok=True)
            config = staging.write_config(staging.user_options(scenario, folder, isolate=True), folder / "run.sumocfg")
            try:
                _simulate(code, config, controller, seed, plans=kept.parent if shared else None).replace(kept)
            except subprocess.CalledProcessError as failure:
                return {"error": (failure.stderr.strip() or f"exit status {failure.returncode}").splitlines()[-1]}
            finally:
                shutil.rmtree(folder)
    return json.loads(kept.read_text())


def _simulate(code: Path, config: Path, controller: str, seed: int, plans: Path | None) -> Path:
    """Returns the summary's file."""

    def greensplit(*arguments: object) -> None:
        environment = os.environ | BYTECODE | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-P", "-m", "greensplit", *map(str, arguments)]
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    out, more = config.with_name("run"), ["--plans", plans] if plans else []
    controller, _, variant = controller.partition("+")
    if variant:
        text, options = VARIANTS[variant]
        (settings := config.with_name("settings.toml")).write_text(text)
        more += ["--config", settings, "--", *options]
    elif plans and controller == EXPORTED:
        if not (plan := plans / "exported.add.xml").exists():
            greensplit("run", config, "--out", out, "--controller", "cycle", "--seed", _COUNTED_SEED)
            greensplit("export", out, "--out", plan)
        controller, more = "native", ["--", "+a", plan]
    greensplit("run", config, "--out", out, "--controller", controller, "--seed", seed, *more)
    return out / "summary.json"


def filled(folder: Path, fill: Callable[[Path], None]) -> Path:
    """The folder, filled whole or not at all."""
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as name:
            fill(Path(name) / folder.name)
            try:
                (Path(name) / folder.name).rename(folder)
            except OSError:
                if not folder.exists():  # Otherwise another benchmark has just made the same.
                    raise
    return folder


def _copy_tree(folder: Path) -> None:
    for name in _PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise click.ClickException(
            f"git {' '.join(arguments)} failed: {done.stderr.decode().strip()}. Name a commit of this clone."
        )
    return done.stdout


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]
