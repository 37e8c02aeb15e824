"""What the main window holds while a session is open: the plots, the list and the results.

`frame` lays the panels out, and `editor` holds the breath that they all show.
"""
