"""What every window shares: the workspace, preferences, commands and background tasks.

The welcome screen and the dialogs about operators and blind marking are here too.
"""
