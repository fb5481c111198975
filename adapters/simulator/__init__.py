"""A seeded, block-by-block simulator that emits events and obeys advice."""
