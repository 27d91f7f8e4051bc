"""The paper's method and the blended one; `run` fits by either."""
