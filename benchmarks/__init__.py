"""Measurements that take too long, or depend too much on the machine, to be tests."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does.
