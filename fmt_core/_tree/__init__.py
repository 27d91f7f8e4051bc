"""What both methods build and answer from: cells, units, evaluation, leaves and coverage."""
