"""Mixture models whose proportions change in time. Clusters and kinds count from 0."""

from importlib.metadata import version as _version

from ._fitted import Handover
from ._messages import MixseqWarning
from ._mixture import Mixture
from ._onsets import Burst, Change, Onset, Onsets, RateChange, onsets
from ._read import Table, hits, read
from ._results import Figure, Report
from ._select import Comparison, Selection, compare, select
from ._stream import Event, Stream

__version__ = _version("mixseq")
__all__ = [
    "Burst",
    "Change",
    "Comparison",
    "Event",
    "Figure",
    "Handover",
    "MixseqWarning",
    "Mixture",
    "Onset",
    "Onsets",
    "RateChange",
    "Report",
    "Selection",
    "Stream",
    "Table",
    "compare",
    "hits",
    "onsets",
    "read",
    "select",
]
