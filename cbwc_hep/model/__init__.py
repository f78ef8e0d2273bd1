"""Models as formulas: that of Friman and Koch (arXiv:2511.11869), and sums of collisions."""

from .compare import toy_model, with_model

__all__ = ["toy_model", "with_model"]
