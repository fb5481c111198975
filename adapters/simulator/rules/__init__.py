"""What operators do with no advice. Each rule times the terminals, and leaves the convergence to
first come, first served."""
