"""From a file to columns: which files a user means, and each format behind the interface in ``events``."""
