"""The log of edits, and what it says of each breath.

Edits are only ever appended to the log (log.py). Replaying it (replay.py) gives what each operator
has done to each breath (breath_edits.py). read_only.py reads a review from that, and review.py
makes new edits.
"""
