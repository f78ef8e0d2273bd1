"""What a count table holds, how tables add, and the file that they are saved in."""

import sys

from . import species_sums
from .efficiency import deferred

# A pickle names the module of each class, and coffea's users pickle their tables. Those of release 0.3 name these two.
sys.modules["cbwc_hep.efficiency.deferred"] = deferred
sys.modules["cbwc_hep.efficiency.track_sums"] = species_sums
