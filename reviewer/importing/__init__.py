"""Makes sessions of recordings.

job.py imports one recording, and batch.py many at once. A profile (profile.py) holds the choices
for an instrument, and preview.py shows what they would give.
"""
