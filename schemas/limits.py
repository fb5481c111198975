"""Bounds on what comes from outside, well above real use. docs/operations.md lists them."""

BODY_BYTES = 8 * 2**20
UPLOAD_BYTES = 128 * 2**20  # A GTFS feed.
BATCH_EVENTS = 50_000
SEGMENTS = 2000
ALIASES = 50
NAME_CHARACTERS = 200
TRAINS = 500
LINES = 500
ANALYSES_AT_ONCE = 4
