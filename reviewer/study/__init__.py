"""Results over many breaths and many sessions.

The modules build on each other in this order:

    sessions     finds the session files of a study and opens them one at a time
    values       reads a session's automatic values, and each operator's review, into arrays
    breaths      decides which breaths count, and with which values
    summary      pools the breaths of a session
    pairs        takes from a session the pairs of values that a comparison asks for
    compare      pools those pairs over the sessions, and computes their agreement
    statistics   gives repeatability, groups, and methods side by side
"""
