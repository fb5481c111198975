"""What is stored, version by version, and the way from there to the working classes."""
