"""Giving a stored result the fields that the release which wrote it did not have."""

import re

from ...schemas import Settings


def nominal_percentiles(class_name: str) -> tuple[float, float] | None:
    """The two numbers in a class's name such as ``5-10%``, for files that hold nothing but the name."""
    match = re.fullmatch(r"(.*?\d)-(\d.*)%", class_name)
    return None if match is None else (float(match[1]), float(match[2]))


def migrated_settings(settings: Settings) -> Settings:
    """The settings with their ``preset``, which earlier releases named only in the model's description."""
    match = re.search(r"\(preset (\S+):", settings.get("model_text", ""))
    if match is None or "preset" in settings:
        return settings
    return {**settings, "preset": match[1]}
