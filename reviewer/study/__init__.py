"""Results over many breaths and many sessions.

The modules build on each other in this order:

    sessions     finds the session files of a study and opens them one at a time
    values       reads a session's automatic values, and each operator's review, into arrays
    breaths      decides which breaths count, and with which values
    summary      pools the breaths of a session
    stages       orders stages and visits, and warns where stages are mixed
    pairs        takes from a session the pairs of values that a comparison asks for
    compare      pools those pairs over the sessions, and computes their agreement
    means        takes one mean from each session or stage, for those that follow
    statistics   gives repeatability, groups, and methods side by side
    changes      compares stages or visits within subjects
    regressions  relates a measure to subject data, or to another measure
    characteristics  describes the subjects of each group
"""
