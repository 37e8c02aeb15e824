"""The log of edits, and what it says of each breath."""
