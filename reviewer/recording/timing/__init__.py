"""Works out when each sample was taken.

time_column.py puts a column of time stamps in order and finds its unit. jitter_and_gaps.py finds
the rate and the gaps in the stamps. The result is a Timing (sample_times.py), by which a channel is
resampled.
"""
