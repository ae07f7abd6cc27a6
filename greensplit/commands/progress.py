"""The progress bar."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int | None], None]]:
    """A function to tell the amount done and the total. Nothing is drawn unless stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    # On a stream of its own, because a libsumo run sends the usual one to SUMO's log.
    with (
        os.fdopen(os.dup(2), "w") as stream,
        tqdm(unit=f" {unit}", file=stream, leave=False, ncols=79) as bar,
    ):

        def report(done: int, total: int | None) -> None:
            if bar.total != total:
                bar.reset(total)
            bar.update(done - bar.n)

        yield report
