"""HTTP, Redis, metrics and the command line: the one place that wires things up."""
