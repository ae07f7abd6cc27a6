"""The command line: gathers the commands, and turns failures into one-line messages."""

import sys

import click

from controller.errors import GreensplitError


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="greensplit")
def cli() -> None:
    """Control the traffic lights of a SUMO scenario, and compare controllers."""


def main() -> None:
    try:
        cli(prog_name="greensplit")
    except GreensplitError as error:
        sys.exit(f"Error: {error}")
