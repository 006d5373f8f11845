"""Each option's one declaration, and its parser. Nothing here imports numerics."""
