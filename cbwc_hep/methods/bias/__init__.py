"""An estimate, from the data, of how far CBWC is from the fixed-volume cumulants."""
