"""One module for each format. `formats` lists them, and `source` says what they take and give."""
