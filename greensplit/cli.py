"""The command line: gathers the commands, and turns failures into one-line messages."""

import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from adapters.process.install import CHOICE
from controller.errors import GreensplitError, GreensplitWarning
from greensplit.commands import pages, plans
from greensplit.commands.compare import compare, demo
from greensplit.commands.grid import grid
from greensplit.commands.join import detectors, join
from greensplit.commands.paper import paper
from greensplit.commands.run import run
from greensplit.commands.solve import solve

_INTERRUPTED = 130


@click.group(
    commands=[compare, demo, detectors, grid, join, paper, run, solve, *pages.COMMANDS, *plans.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="greensplit")
@click.option("--sumo", metavar="PATH", help=f"Your own `sumo`, in place of the wheel's.  [or set {CHOICE}]")
def cli(sumo: str | None) -> None:
    """Control the traffic lights of a SUMO scenario, and compare controllers."""
    if sumo:
        os.environ[CHOICE] = sumo  # A study's other processes inherit it.


def _show_warnings_plainly() -> None:
    usual, shown = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, GreensplitWarning):
            usual(message, category, *rest)
        elif str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    warnings.showwarning = show  # type: ignore[assignment]
    warnings.simplefilter("always", GreensplitWarning)


def main(arguments: Sequence[str] | None = None) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads only take cores from SUMO.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that a `kill` cleans up as Ctrl-C does.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows code page lacks many letters.
    _show_warnings_plainly()
    gc.set_threshold(100_000)  # A network is many small objects that last, and need no sweeping.
    try:
        sys.exit(cli.main(arguments, prog_name="greensplit", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted. Finished results are kept; unfinished ones are removed.", err=True)
        sys.exit(_INTERRUPTED)
    except GreensplitError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the free space.")
    except MemoryError:
        sys.exit("Error: out of memory. Give the job more, or use a smaller network.")
    finally:
        gc.freeze()  # Python's last sweep would take longer than many a command.
