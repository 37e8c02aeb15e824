"""The windows about many sessions: the study's table of sessions, and the statistics window."""
