"""Files in, channels in known units on one clock out."""
