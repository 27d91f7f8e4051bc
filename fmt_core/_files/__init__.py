"""Reading samples, writing results, and saved models."""
