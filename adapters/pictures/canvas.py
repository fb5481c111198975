"""One look for all pictures, and saving them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adapters.extras import needing
from schemas.errors import InputError

with needing("plot"):
    from matplotlib import rc_context
    from matplotlib.figure import Figure

# The trunk and the branches, in colours that colour-blind readers tell apart.
PART_COLOURS = ("#555555", "#0072b2", "#d55e00")


@contextmanager
def picture(path: Path, width: float = 9, height: float = 5.5) -> Iterator[Figure]:
    with rc_context(
        {
            "text.parse_math": False,  # A station's name is not a formula.
            "svg.fonttype": "none",
            "svg.hashsalt": "fourche",
            "font.size": 10,
            "axes.titlelocation": "left",
            "axes.spines.top": False,
            "axes.spines.right": False,
        }
    ):
        figure = Figure((width, height), layout="constrained")
        yield figure
        try:
            figure.savefig(
                path, dpi=110, metadata={"Date": None} if path.suffix == ".svg" else None
            )
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror})") from None
