import os
import subprocess
import sys

import pytest

from greensplit.runs.own.fingerprint import Fingerprint
from greensplit.runs.own.origins import Origins
from tests.helpers import ROOT

CELL = """
import dataclasses, enum, functools, logging, re
import numpy as np

GAIN = 2
Mode = enum.Enum("Mode", "SLOW FAST")

@functools.cache
def helper(x):
    return x * GAIN + 7

@dataclasses.dataclass
class Base:
    gap: float = 3.0

    @property
    def twice(self):
        return self.gap * 2

class Mine(Base):
    limit = 40

    def __init__(self, bias):
        self.weights, self.lanes, self.mode = np.arange(6.0), {"north", "east", "south", ("a", "b")}, Mode.SLOW
        self.rule, self.draws, self.me = lambda x: x + bias, np.random.default_rng(11), self
        self.log, self.pattern = logging.getLogger("mine"), re.compile("G+")

    def choose(self, light):
        return helper(light.id in {"a", "b", "c"})

mine = Mine(5)
"""


def fingerprint(cell, name="cell"):
    names = {"__name__": "__main__"}
    exec(compile(cell, name, "exec"), names)
    found = Fingerprint(names["mine"], Origins("__main__"))
    assert found.exact
    return found.digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("GAIN = 2", "GAIN = 3"),
        ("+ 7", "- 7"),
        ("3.0", "3.5"),
        ("gap * 2", "gap * 4"),
        ("limit = 40", "limit = 41"),
        ("arange(6.0)", "arange(6.0) + 1e-12"),
        ("arange(6.0)", "arange(6.0).reshape(2, 3)"),
        ("np.arange(6.0)", "np.arange(6.0).view(int)"),
        ("east", "west"),
        ("Mode.SLOW", "Mode.FAST"),
        ("Mine(5)", "Mine(6)"),
        ("rng(11)", "rng(12)"),
        ("light.id", "light.time"),
    ],
)
def test_any_change_of_state_or_code_shows(old, new):
    assert CELL.count(old) == 1
    assert fingerprint(CELL.replace(old, new)) != fingerprint(CELL)


def test_another_process_another_cell_and_other_lines_make_no_difference():
    code = f"from {__name__} import *; print(fingerprint('# A comment\\nunused = 1' + CELL, 'In[7]'))"
    environment = os.environ | {"PYTHONHASHSEED": "12"}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment, text=True)
    assert printed.strip() == fingerprint(CELL)


def test_a_torch_model_goes_by_its_weights():
    pytest.importorskip("torch")
    cell = "import torch; torch.manual_seed(1); mine = torch.nn.Sequential(torch.nn.Linear(3, 2), torch.nn.ReLU())"
    assert fingerprint(cell) == fingerprint(cell) != fingerprint(f"{cell}; mine[0].weight.data[1, 2] += 1e-6")
