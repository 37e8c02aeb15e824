"""Which breaths count, and what is made of many: summaries, comparisons and statistics."""
