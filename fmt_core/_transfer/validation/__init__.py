"""Measuring the error between the samples, by fitting without some of them."""

from fmt_core._transfer.validation.cross_validation import CrossValidation, cross_validate

__all__ = ["CrossValidation", "cross_validate"]
