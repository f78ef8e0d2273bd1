"""Keeping the memory of one chunk for the next."""

import numpy as np

# This is just below 32 MiB, the largest block from which glibc learns.
_BLOCK_BYTES = 33_000_000


def keep_freed_memory() -> None:
    """Ask for a large block of memory and free it unused, which takes microseconds.

    glibc gives free memory back to the system once there is twice as much as the largest block that it has seen freed.
    With small baskets it would do so after every chunk, and fetching the pages again takes a tenth of a fill's time.
    """
    np.empty(_BLOCK_BYTES, np.uint8)
