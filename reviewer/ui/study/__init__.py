"""The study window and the live agreement view."""
