"""Models as formulas: that of Friman and Koch (arXiv:2511.11869), and sums of collisions."""
