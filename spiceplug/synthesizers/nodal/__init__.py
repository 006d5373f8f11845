"""Fitting the values of any circuit of R, L, C and K, and changing its elements where that pays."""
