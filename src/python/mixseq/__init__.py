"""Mixture models whose proportions change in time. Clusters and kinds count from 0."""

from importlib.metadata import version as _version

from ._mixture import Handover, MixseqWarning, Mixture
from ._onsets import Onset, Onsets, onsets
from ._read import Table, read

__version__ = _version("mixseq")
__all__ = ["Handover", "MixseqWarning", "Mixture", "Onset", "Onsets", "Table", "onsets", "read"]
