"""One reader for each file format, which gives the channels as the file states them.

To add a format, write a module that declares a Format (format.py) and list it in readers.py.
"""
