"""Reading published points from HEPData: its ``files``, the ``meaning`` of their titles, and their ``points``."""
