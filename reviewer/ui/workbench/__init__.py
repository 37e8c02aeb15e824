"""The main window with a session open: its panels and what they do."""
