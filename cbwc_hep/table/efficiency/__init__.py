"""Efficiency correction: in the multiplicity, or track by track."""
