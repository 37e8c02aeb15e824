"""The main window's menus, commands and background tasks, and the workspace that windows share."""
