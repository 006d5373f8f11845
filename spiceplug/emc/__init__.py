"""The pin benches, whole: options, wiring, steady state, immunity, emission and the result."""
