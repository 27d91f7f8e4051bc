"""From fitted fields to a description of the picture, which both renderers draw."""
