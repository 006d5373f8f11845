"""IBIS files, versions 2.1 to 7: reading one, and choosing pins of it."""
