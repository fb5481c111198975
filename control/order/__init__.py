"""The passing order: the policies, look-ahead, and the dispatcher's overrides."""
