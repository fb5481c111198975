"""Eclipse SUMO as an independent world, with real acceleration, braking and signals."""
