"""HTTP, Redis, metrics and the command line: the one place that wires things up."""

from pathlib import Path

SAMPLES = Path(__file__).with_name("samples")  # An invented line, and files about it.
