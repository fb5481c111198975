"""Where each train will be, and when."""
