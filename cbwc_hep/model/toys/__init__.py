"""The model as random events."""
