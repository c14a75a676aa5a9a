"""The walk over a function's source, which calls on `emit` and `library`."""
