"""Dwell and run advice."""
