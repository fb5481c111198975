"""A plan as people and programs read it: views, reasons, warnings and charts."""
