"""Child processes, atomic files, progress, timing and size limits."""
