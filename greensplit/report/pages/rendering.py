"""Fills the templates. All text is escaped, and scripts and styles go into the page, so that it needs no other file."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

_HERE = Path(__file__).parent


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(_HERE / "templates")
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.globals["inline"] = lambda name: Markup((_HERE / name).read_text(encoding="utf-8"))
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages
