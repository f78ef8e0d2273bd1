"""What a count table holds, how tables add, and the file that they are saved in."""

import sys

from .efficiency import deferred, track_sums

# A pickle names the module of each class, and coffea's users pickle their tables. Those of release 0.3 name these two.
sys.modules["cbwc_hep.efficiency.deferred"] = deferred
sys.modules["cbwc_hep.efficiency.track_sums"] = track_sums
