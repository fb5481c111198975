"""The processor time of a look-ahead simulation, here and in the first release."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "9ff2736"
ROOT = Path(__file__).parents[1]
ROUNDS = 3

_RUN = """
import json, sys, time
from adapters.simulator import library
from adapters.simulator.comparison import Trial

started = time.process_time()
for name, trains in (("incident", 34), ("stall", 48)):
    fields = {"trains": trains} | json.loads(sys.argv[1])
    scenario = library.scenario(name).model_copy(update=fields)
    Trial(library.line_13(), name, scenario, "lookahead", 101).run()
print(time.process_time() - started)
"""


def shares_of_the_release(cases: dict[str, dict[str, float]]) -> dict[str, float]:
    """For each case's scenario fields. The runs take turns, since the machine's speed drifts."""
    with TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        then_s, now_s = 0.0, dict.fromkeys(cases, 0.0)
        for _ in range(ROUNDS):
            then_s += _took_s(Path(folder), {})
            for name, fields in cases.items():
                now_s[name] += _took_s(ROOT, fields)
    return {name: each / then_s for name, each in now_s.items()}


def _took_s(tree: Path, fields: dict[str, float]) -> float:
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", _RUN, json.dumps(fields)]
    return float(subprocess.check_output(command, cwd=tree, env=environment))
