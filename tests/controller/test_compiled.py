"""Machine code checks no index, so the tests of the compiled loops run once more as plain Python, which does."""

import os
import subprocess
import sys

from tests.controller.estimation.approaches import test_density, test_pockets, test_queues, test_travel
from tests.controller.estimation.existing import test_road
from tests.controller.model import test_advance
from tests.controller.planning.ahead import test_agenda, test_rollout, test_spillback
from tests.helpers import ROOT

LOOPS = test_advance, test_density, test_pockets, test_queues, test_travel, test_road
LOOPS += test_agenda, test_rollout, test_spillback


def test_no_loop_reads_beyond_an_array_or_divides_by_nothing():
    command = [sys.executable, "-m", "pytest", "-qx", "-W", "error::RuntimeWarning", *(own.__file__ for own in LOOPS)]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
