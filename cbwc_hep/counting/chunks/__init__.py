"""Counting one chunk of events, for the default selection and all its variations."""
