"""Why each paper's numbers are what they are: one module of drawings per paper."""
