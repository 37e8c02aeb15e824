"""Flags on single breaths, and warnings about a whole recording. None changes a number."""
