"""What a backend gives: named columns, from one of a source's data sets."""
