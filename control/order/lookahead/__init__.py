"""Chooses the order and the holds that lose passengers the least time over a horizon."""
