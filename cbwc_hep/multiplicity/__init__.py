"""What the multiplicity distribution P(M) alone tells: the Glauber fit, and the share of pile-up."""
