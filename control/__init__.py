"""The traffic model, the feedback laws and the passing order. No I/O, and no clock."""
