"""The bridge to OpenTrack. It is written from public sources, and has not met the real program."""
