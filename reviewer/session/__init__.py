"""Session files, the reviews in them, and studies of many sessions."""
