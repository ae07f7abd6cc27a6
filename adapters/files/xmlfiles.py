"""Reads and writes SUMO's XML files, plain or gzipped, and refuses those past the limits."""

import gzip
import re
import xml.etree.ElementTree as ET
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase
from itertools import count
from pathlib import Path
from xml.parsers import expat

from sumolib.miscutils import parseTime

from controller.errors import GreensplitError

MAX_BYTES = 2 << 30
MAX_GZIP_RATIO = 200  # Real route files and networks stay under 50.
MAX_ENTITY_CHARS = 1000
MAX_DEPTH = 100  # elements inside each other. SUMO's own files have a handful.
_CHUNK = 1 << 20


@contextmanager
def opened(path: Path) -> Iterator[BufferedIOBase]:
    """The file's bytes. Failures to read or parse them become errors that name the file."""
    try:
        with path.open("rb") as raw:
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    except (ET.ParseError, expat.ExpatError, LookupError, ValueError) as error:
        raise GreensplitError(f"{path} is malformed: {error}. Correct it, or write it again.") from error
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise GreensplitError(f"{path} is a damaged gzip file: {error}. Write it again.") from error
    except OSError as error:
        raise GreensplitError(f"cannot read {path}: {error.strerror}. Check the path.") from error


def check_limits(path: Path, max_bytes: int = MAX_BYTES) -> None:
    """Refuse a file that is missing, too large, or that would swell when it is read."""
    if path.exists() and not path.is_file():
        raise GreensplitError(f"{path} is not a file. Check the path.")
    with opened(path) as stream:
        size = stored = path.stat().st_size
        if isinstance(stream, gzip.GzipFile):
            max_bytes = min(max_bytes, max(64 * _CHUNK, MAX_GZIP_RATIO * stored))
            size = 0
            while size <= max_bytes and (chunk := stream.read(_CHUNK)):
                size += len(chunk)
            stream.seek(0)
        if size > max_bytes:
            raise GreensplitError(
                f"{path} holds more than the limit of {max_bytes // _CHUNK} MiB. Cut the scenario down."
            )
        _check_entities(path, stream)


class _PrologEnd(Exception):
    pass


def _check_entities(path: Path, stream: BufferedIOBase) -> None:
    def declared(name: str, _parameter: bool, value: str | None, *_: object) -> None:
        nested = re.search(r"[&%](?!amp;|lt;|gt;|quot;|apos;)[^\s#;]+;", value or "")
        if nested or len(value or "") > MAX_ENTITY_CHARS:
            raise GreensplitError(
                f"{path}: the XML entity '{name}' is past the limit on expansion "
                f"({MAX_ENTITY_CHARS} characters, no entity inside another). Write its text out."
            )

    def started(*_: object) -> None:
        raise _PrologEnd

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = declared
    parser.StartElementHandler = started
    with suppress(_PrologEnd):
        parser.ParseFile(stream)


def parse(path: Path) -> ET.Element:
    with opened(path) as stream:
        root = ET.parse(stream).getroot()
    level = [root]
    for depth in count():
        if not (level := [child for element in level for child in element]):
            break
        _check_depth(path, depth)
    return root


def elements(path: Path, tags: Collection[str], by_sumo: bool = False) -> Iterator[ET.Element]:
    """The elements with these tags, without holding the whole file in memory.

    In a file written `by_sumo`, an ID may have an ampersand that is not escaped.
    """
    with opened(path) as stream:
        inside = depth = 0
        for event, element in ET.iterparse(_Escaping(stream) if by_sumo else stream, events=("start", "end")):
            wanted = element.tag in tags
            if event == "start":
                inside, depth = inside + wanted, depth + 1
                _check_depth(path, depth)
                continue
            depth -= 1
            if wanted:
                inside -= 1
                yield element
            if not inside:
                element.clear()


class _Escaping:
    def __init__(self, stream: BufferedIOBase) -> None:
        self._stream = stream

    def read(self, size: int = -1) -> bytes:
        return re.sub(rb"&(?!(amp|lt|gt|quot|apos|#\w+);)", b"&amp;", self._stream.read(size) + self._stream.readline())


def _check_depth(path: Path, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise GreensplitError(f"{path} has elements nested more than {MAX_DEPTH} deep. Flatten it.")


def mentions(path: Path, text: bytes) -> bool:
    """Far quicker than parsing a large route file to find nothing."""
    with opened(path) as stream:
        tail = b""
        while chunk := stream.read(_CHUNK):
            if text in tail + chunk.replace(b"\0", b""):  # UTF-16 pads with zeros.
                return True
            tail = chunk[-len(text) :]
    return False


def write(root: ET.Element, path: Path) -> Path:
    ET.indent(root)
    ET.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def seconds(text: str) -> float:
    """A SUMO time: seconds, h:m:s or d:h:m:s."""
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    with suppress(ValueError):
        # sumolib takes words such as "triggered" too, and reads two fields, which SUMO refuses.
        if text.count(":") in (0, 2, 3) and (time := parseTime(text)) is not None:
            return time
    raise GreensplitError(f"'{text}' is not a time. Give seconds, or h:m:s.")


def is_true(text: str) -> bool:
    """As SUMO reads an option or a parameter."""
    return text.lower() in ("true", "1", "yes", "on", "x", "t")


def whole_numbers(text: str) -> list[int]:
    """As SUMO reads a NEMA list or name: with commas or spaces between, up to the first thing that is no number."""
    listed = re.match(r"(\s*\+?[0-9]{1,9},?)*", text)
    return [int(word) for word in re.findall("[0-9]+", listed[0] if listed else "")]
