"""The warning for a doubt about the samples."""


class SamplingWarning(UserWarning):
    """The samples were fitted, but something about them deserves a look."""
