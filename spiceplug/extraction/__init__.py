"""`extract`, whole: from a measured band-pass filter back to its coupling matrix."""
