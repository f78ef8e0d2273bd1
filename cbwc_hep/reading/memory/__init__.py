"""Events that a Python program holds: arrays and frames in ``arrays``, and ROOT's own frame in ``rdataframe``."""
