"""The command line.

main.py is the entry point, and parser.py defines the options. Each command has a module with a
function `run`, which is imported only when that command is used.
"""
