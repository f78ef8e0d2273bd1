"""``python -m cbwc_hep`` is ``cbwc-hep``."""

from .cli import main

if __name__ == "__main__":
    main()
