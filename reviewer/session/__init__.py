"""Session files, and the reviews that operators make in them.

Start at session.py. `storage/` is the SQLite file, and `review/` is the log of edits within it.
"""
