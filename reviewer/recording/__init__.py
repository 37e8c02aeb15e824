"""Reads files into a recording: channels in known units, on one evenly sampled clock.

load.py is the way in. A reader in `formats/` gives the channels as a file states them (raw.py),
with help from `tables/` for text and workbooks. `channels/` then chooses, calibrates and resamples
them into a Recording (model.py), with help from `timing/` for time stamps.
"""
