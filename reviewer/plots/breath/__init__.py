"""Draws one breath as time capnogram, flow and volume capnogram, with its markers."""
