"""Areas that an operator traces by hand, as a check that is independent of the markers."""
