"""Filling a template, with all text escaped."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from .._parameters import SURE_QUALITY
from .._runtime import versions, write_atomically
from ._doubts import as_sentence, grouped


def write_page(
    path: str | os.PathLike[str],
    template: str,
    content: Mapping[str, Any],
    doubts: Iterable[str],
    settings: Mapping[str, Any] | None,
    parameters: Mapping[str, str],
) -> None:
    pages = Environment(
        loader=PackageLoader(__package__, "_templates"), autoescape=True, undefined=StrictUndefined
    )
    pages.filters["sentence"] = as_sentence
    pages.globals["sure_quality"] = SURE_QUALITY
    page = pages.get_template(template).render(
        {"versions": versions(), **content},
        doubts=grouped(doubts),
        settings=settings or {},
        parameters=parameters,
    )
    write_atomically(path, page.encode(errors="replace"))
