"""Runs a copy of the working tree whose tuned values can be set for each run, without compiling it again."""

import builtins
import json
import os
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.extending import intrinsic, overload

_SYMBOL, _VALUES = "greensplit_tuning", np.zeros(256)


def adjustable(source: Path, names: list[str], folder: Path) -> None:
    """Copy the packages, with each `TUNING.name` turned into a call of `dial`."""
    shutil.copytree(source, folder)
    for path in folder.rglob("*.py"):
        path.write_text(re.sub(r"\bTUNING\.(\w+)", lambda use: f"dial({names.index(use[1])})", path.read_text()))


def dial(place: int) -> float:
    return float(_VALUES[place])


@intrinsic
def _load(_: Any, place: Any) -> Any:
    """Through a linker's symbol, so that Numba can keep the code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.module.globals.get(_SYMBOL) or ir.GlobalVariable(builder.module, ir.DoubleType(), _SYMBOL)
        return builder.load(builder.gep(first, arguments))

    return numba.float64(numba.int64), generate


overload(dial)(lambda place: lambda place: _load(place))


def serve(code: Path) -> None:
    """Answers each line of input, a run, with its summary. The runs share one start-up."""
    sys.path.insert(0, str(code))
    binding.add_symbol(_SYMBOL, _VALUES.ctypes.data)
    builtins.dial = dial
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # SUMO prints too.
    import greensplit

    for line in sys.stdin:
        run = json.loads(line)
        values = run.pop("values")
        _VALUES[: len(values)] = values
        print(json.dumps(greensplit.run(**run)), file=answers, flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
