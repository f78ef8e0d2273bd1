"""Limits far above real use, past which input is refused before it can exhaust time or memory."""

ORDER = 8
MODEL_ORDER = 30
MODEL_MEAN = 1e6
MODEL_MULTIPLICITIES = 5_000_000
COUNT = 2**31 - 1
BINS = 50_000
MODEL_BINS = 500_000
WEIGHT_RATIO = 1e12
CLASSES = 1_000
RESAMPLES = 100_000
HISTOGRAM_CELLS = 50_000_000
FITTED_MULTIPLICITY = 20_000
PILEUP = 0.25
SCAN_VALUES = 100
EXPRESSION_CHARACTERS = 100_000
EXPRESSION_TERMS = 20_000
EXPRESSION_DEPTH = 100
TEXT_FILE_BYTES = 100_000_000

# A table stores a centrality as a whole number of steps, of which so many make one percent.
STEPS_PER_PERCENT = 10
