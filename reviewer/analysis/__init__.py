"""From a recording to its breaths and their measures. Start at pipeline.py.

The folders follow the work, and each imports only from those before it: align, detect, breath,
methods, quality and planimetry. The other modules here hold what all of them share: the settings,
the aligned signals, the table of measures and the types of the results.
"""
