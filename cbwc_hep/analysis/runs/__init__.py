"""Run-by-run quality assurance: what is measured in each run, and which runs stand out."""
