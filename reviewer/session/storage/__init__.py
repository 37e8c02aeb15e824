"""The SQLite file under a session, and its upgrades."""
