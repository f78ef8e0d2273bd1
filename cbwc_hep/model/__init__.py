"""The model of Friman and Koch (arXiv:2511.11869), as formulas."""
