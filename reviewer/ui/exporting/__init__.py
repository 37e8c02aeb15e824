"""The window that exports workbooks, CSV files and figures."""
