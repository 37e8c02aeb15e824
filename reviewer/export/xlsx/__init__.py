"""Builds the sheets and charts of an Excel workbook. Nothing here knows of capnograms.

A `Book` holds two kinds of sheet: a `TableSheet` is one table of data, and a `ReportSheet` is laid
out for reading.
"""
