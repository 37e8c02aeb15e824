"""Capno Reviewer: review, correct and export time and volume capnograms."""

from reviewer.version import __version__

__all__ = ["__version__"]
