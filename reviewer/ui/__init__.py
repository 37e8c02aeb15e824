"""The windows, their panels and the mouse tools."""
