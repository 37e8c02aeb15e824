"""One module per paper. Each writes its measures from the markers that all of them share."""
