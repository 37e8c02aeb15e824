"""Statistics of agreement and repeatability, on plain arrays.

Nothing here knows of breaths or sessions. `paired.agreement` is the way in for two sets of values.
A statistic that cannot be computed is returned as `Unavailable`, with the reason, never as NaN.
"""
