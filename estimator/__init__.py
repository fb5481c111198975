"""Events in; where the trains are, and T, ΔT, m and Δm out. No I/O, and no clock."""
