"""Fourche beside recorded days, with nobody following its advice."""
