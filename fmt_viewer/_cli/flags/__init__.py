"""Each command's flags. They import nothing heavy, so that help and mistakes are instant."""
