"""Arrays in a `.npz` file, with a record in JSON that has the file's format."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from controller.errors import GreensplitError


def write_archive(path: Path, record: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """As `np.savez_compressed` would, but several times as quickly."""
    text = np.frombuffer(json.dumps(record).encode(), dtype=np.uint8)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in {"record": text, **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, values, allow_pickle=False)


@contextmanager
def opened_archive(path: Path, known: int) -> Iterator[tuple[dict[str, Any], Mapping[str, np.ndarray]]]:
    """Whatever the caller finds missing or misshapen inside this is reported as damage."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            record = json.loads(arrays["record"].tobytes())
            if record["format"] != known:
                raise GreensplitError(
                    f"{path} has format {record['format']}, and this greensplit reads {known}. Upgrade greensplit."
                )
            yield record, arrays
    except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise GreensplitError(f"{path} is missing or damaged. Run the scenario again.") from error
