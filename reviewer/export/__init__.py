"""Workbooks, CSV files and figures made from analyses and sessions."""
