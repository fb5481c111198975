"""Which train a report is about, and where each train is."""
