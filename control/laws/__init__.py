"""m and Δm: the set point, and the fleet changes that meet it."""
