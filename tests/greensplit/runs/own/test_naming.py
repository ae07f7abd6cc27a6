import math

import pytest

from greensplit import GreensplitError
from greensplit.runs.own.naming import read_name, split_list


def test_parameters_are_literals_or_text():
    name = (
        r"a.b:C(n=3, x=-0.5, on=true, off=None, file=models/3.pt, lanes=[1, 2], id=-123#0, dir='C:\new, old', m=-inf)"
    )
    numbers = {"n": 3, "x": -0.5, "on": True, "off": None, "lanes": [1, 2], "m": -math.inf}
    assert read_name(name) == ("a.b:C", numbers | {"file": "models/3.pt", "id": "-123#0", "dir": r"C:\new, old"})


def test_a_list_keeps_parameters_together():
    assert split_list("Ann's=a:B(x=1, y=')'), Bo's=fixed,") == ["Ann's=a:B(x=1, y=')')", "Bo's=fixed"]


@pytest.mark.parametrize("name", ["a:B(x=1", "a:B(3)", "a:B(x=)", "a:B(x=1, x=2)", "a:B(1x=2)"])
def test_a_malformed_name_is_refused(name):
    with pytest.raises(GreensplitError, match=r"key=value|twice"):
        read_name(name)
