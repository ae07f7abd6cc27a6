"""`greensplit paper`: the paper's experiments, without SUMO."""

from pathlib import Path

import click

from controller.errors import GreensplitError


@click.command()
@click.option("--out", required=True, type=click.Path(path_type=Path, file_okay=False), help="A folder.")
@click.option(
    "--cost",
    default="paper",
    show_default=True,
    help="What Algorithm 3 minimises: paper, congestion, travel-time, throughput or target-volume.",
)
@click.option("--cycles", default=100, show_default=True, type=click.IntRange(1, 10_000))
@click.option("--seed", default=1, show_default=True, type=click.IntRange(min=0))
def paper(out: Path, cost: str, cycles: int, seed: int) -> None:
    """Reproduce the paper's experiments as plots and tables."""
    from tempfile import TemporaryDirectory

    from controller.model.costs import check_cost
    from greensplit.paper.reproduce import reproduce

    check_cost(cost)
    try:
        out.mkdir(parents=True, exist_ok=True)
        # An interrupted run leaves the earlier results as they were.
        with TemporaryDirectory(prefix=".partial-", dir=out) as folder:
            partial = Path(folder)
            with (partial / "report.md").open("w", encoding="utf-8") as report:
                for line in reproduce(partial, cost, cycles, seed):
                    click.echo(line)
                    print(line, file=report)
            for file in list(partial.iterdir()):
                file.replace(out / file.name)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GreensplitError(f"Cannot write to {out}: {error.strerror}. Choose another --out.") from None
    click.echo(f"\nWrote the plots, the CSV files and report.md to {out}.")
