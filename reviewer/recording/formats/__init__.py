"""One reader per file format. Each gives the channels as the file states them."""
