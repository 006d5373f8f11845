"""Many cases at once: the suite file, its cache and baseline, and where the cases run."""
