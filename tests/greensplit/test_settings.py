import pytest

from adapters.signals.rules.limits import Limits
from greensplit import GreensplitError
from greensplit.settings import read_settings

TEXT = '# réglages\r\nmax_green = 40\r\n[light."A.1"]\r\nmin_green = 7.5\r\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_editors_file_reads_the_same(encoding, tmp_path):
    (tmp_path / "s.toml").write_bytes(TEXT.encode(encoding))
    limits = read_settings(tmp_path / "s.toml").limits(["A.1", "B"])
    assert limits == {"A.1": Limits(min_green=7.5, max_green=40), "B": Limits(max_green=40)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_gren = 4", "Did you mean 'max_green'"),
        ("[lights.A]\ncontrol = false", "Did you mean 'light'"),
        ("[light.A]\nskipstages = true", "for light 'A'. Did you mean 'skip_stages'"),
        ('control = "no"', "true or false"),
        ("min_green = nan", "number from 1 to 120"),
        ("min_green = true", "number from 1 to 120"),
        ("min_green = 30\nmax_green = 20", "above max_green"),
        ('sensing = "loop"', "loops"),
        ("sensing = true", "loops"),
        ('[light.A]\nsensing = "loops"', "'sensing' holds for all lights"),
        ("format = 2", "Upgrade"),
        ("max_green 4", "line 1"),
        ("light = 3", "heading"),
        ("priority = 30", "heading .priority."),
        ("[priority]\nbuss = 30", "Did you mean 'bus'"),
        ("[priority]\nbus = 0", "cars from 1 to"),
        ("[priority]\nbus = 30\nmax_green = 40", "above that heading"),
    ],
)
def test_mistakes_are_named(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(GreensplitError, match=message):
        read_settings(tmp_path / "s.toml")
