"""The built-in circuit shapes: which suit the data, their first guesses, and their data sheet figures."""
