"""The SQLite file of a session, and how signals and automatic results are laid out in it.

Nothing here knows of reviews. docs/session-file.md describes the format.
"""
