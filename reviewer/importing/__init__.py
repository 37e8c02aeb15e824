"""From a recording's files to a session: profiles, previews and batches."""
