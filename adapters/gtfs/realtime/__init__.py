"""GTFS-Realtime messages as events."""
