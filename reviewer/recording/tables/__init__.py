"""Tables of samples, as text files and workbooks hold them."""
