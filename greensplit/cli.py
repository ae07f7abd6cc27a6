"""The command line: gathers the commands, and turns failures into one-line messages."""

import sys

import click

from controller.errors import GreensplitError
from greensplit.commands.paper import paper
from greensplit.commands.solve import solve


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="greensplit")
def cli() -> None:
    """Control the traffic lights of a SUMO scenario, and compare controllers."""


cli.add_command(solve)
cli.add_command(paper)


def main() -> None:
    try:
        cli(prog_name="greensplit")
    except GreensplitError as error:
        sys.exit(f"Error: {error}")
