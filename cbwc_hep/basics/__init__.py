"""What every other folder needs: errors, limits, files on disk, numbers as text, progress bars and threads."""
