"""Results as tables, figures and reports."""

import html
import json
from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from . import _native
from ._columns import Rows
from ._messages import respell, respelled, warn
from ._options import Spec
from ._times import TimeAxis

Frame = Any
"""A pandas data frame; without pandas, a dictionary of columns."""


def frame(columns: dict[str, Any]) -> Frame:
    try:
        return import_module("pandas").DataFrame(columns)
    except ImportError:
        return columns


def frame_of(records: list[dict[str, Any]], *always: str) -> Frame:
    """A column for each key of any record, and for each that is `always` there."""
    names = dict.fromkeys([*(name for record in records for name in record), *always])
    return frame({name: [record.get(name) for record in records] for name in names})


def in_python(fields: dict[str, Any], axis: TimeAxis) -> dict[str, Any]:
    """An object of the command's JSON, with clusters from 0 and times as they were given."""
    record = {name: value for name, value in fields.items() if not name.endswith("_text")}
    for name, value in record.items():
        if name in ("cluster", "kind"):
            record[name] = value - 1
        elif name == "clusters":
            record[name] = [cluster - 1 for cluster in value]
        elif name in ("time", "detected_at"):
            record[name] = axis.restore([value])[0]
        elif name == "interval" and value is not None:
            record[name] = tuple(axis.restore(value))
    return record


@dataclass(frozen=True)
class Figure:
    """One picture of a report, which a notebook shows."""

    name: str
    caption: str
    svg: str = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the picture as an SVG file."""
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Report:
    """A result that prints as the command's table, and that a notebook shows as its report."""

    table: str
    html: str
    """The report, as a page that stands alone."""
    figures: dict[str, Figure] = field(default_factory=dict)
    """Each figure of the page, by name."""

    def __repr__(self) -> str:
        return self.table

    def _repr_html_(self) -> str:
        # In a frame, the page's style cannot reach the notebook's.
        style = "width: 100%; height: 48em; border: 0"
        page = html.escape(self.html)
        return f'<iframe title="mixseq report" sandbox style="{style}" srcdoc="{page}"></iframe>'


def fit(
    task: str, rows: Rows, spec: Spec, fitted: _native.Model | None = None
) -> tuple[dict[str, Any], dict[str, Any], list[_native.Model]]:
    """Does a task. Gives the outcome, the fields of its `Report`, and its models."""
    with respelled():
        text, models = _native.run(task, rows, json.dumps(spec), fitted)
    outcome = json.loads(text)
    if fitted is None:
        warn(outcome["remarks"])
    figures = {name: Figure(name, caption, svg) for name, caption, svg in outcome["figures"]}
    report = {"table": respell(outcome["table"]), "html": outcome["html"], "figures": figures}
    return outcome, report, models
