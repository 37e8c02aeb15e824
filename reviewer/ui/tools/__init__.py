"""The windows around the main one: planimeter, methods, alignment, details, summaries, help."""
