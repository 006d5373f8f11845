"""The verdict on a model of IBIS pins: ngspice against the tables and matrices of the file."""
