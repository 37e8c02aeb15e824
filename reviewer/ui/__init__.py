"""The windows. Start at `app`, which puts the main window, its commands and its menus together.

Imports run one way: `widgets`, then `shell`, then `workbench`, `tools`, `importing`, `exporting`
and `study`, and last the modules of this folder. Windows keep in step by following one
`shell.workspace.Workspace`, and none knows the application itself.
"""
