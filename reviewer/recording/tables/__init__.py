"""Reads tables of samples, as text files and workbooks hold them.

separators.py splits lines into cells, and header.py finds the names and units above the data.
text_lines.py feeds the rest to a Table (table.py), which reads each cell with numbers.py or
datetimes.py.
"""
