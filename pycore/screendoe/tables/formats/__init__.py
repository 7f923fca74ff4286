"""From the bytes of a file to the table in it."""
