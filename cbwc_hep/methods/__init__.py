"""The rivals of CBWC, each in a module, and the estimate of its bias in the folder ``bias``."""
