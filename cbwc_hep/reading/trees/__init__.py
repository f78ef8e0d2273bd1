"""ROOT's TTrees and RNTuples, alone, joined, or with one particle a row."""
