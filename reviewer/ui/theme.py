"""The widgets' theme, with the few departures from ttkbootstrap's own."""

import ttkbootstrap as ttk

from reviewer.plots.style import Palette


def apply_theme(root: ttk.App, palette: Palette) -> None:
    root.theme_use(f"bootstrap-{palette.name}")
    style = root.style
    # A light selection keeps the colours of a row's text readable.
    for table in ("Treeview", "Table.Treeview"):
        ttk.Treeview(root, style=table).destroy()  # a style is built, over any change, on first use
        style.map(
            table,
            background=[("selected", palette.selection)],
            foreground=[("selected", palette.foreground)],
        )
    link = ttk.Button(root, bootstyle="primary link")
    style.map(link.cget("style"), foreground=[("hover", palette.foreground)])  # not its faint cyan
    link.destroy()
    ttk.Notebook(root).destroy()
    for name in (".", "TNotebook.Tab"):
        style.configure(name, focuscolor=palette.muted)  # Tk fails on ttkbootstrap's empty colour
