"""What a table keeps for an efficiency correction, which is in the multiplicity or goes track by track."""
