"""What a table's columns mean: coordinates, their system, units and missing values."""
