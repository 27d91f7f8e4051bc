"""Each command's flags. Importing them loads nothing heavy."""
