"""Capacity analysis and demand-dependent planning."""
