"""The `fourche` command."""

import gc
import os

# Before numpy loads: its threads only slow matrices as small as the planner's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click

from schemas.errors import FourcheError, printable
from service.cli.analyse import analyse, plot
from service.cli.archive import export, import_
from service.cli.gtfs_realtime import gtfs_realtime, live
from service.cli.import_gtfs import import_gtfs
from service.cli.line_files import calibrate, convert, samples
from service.cli.opentrack import opentrack, opentrack_map
from service.cli.plan import plan
from service.cli.replay import replay
from service.cli.review import review
from service.cli.serve import demo, serve
from service.cli.simulate import simulate
from service.cli.tokens import revoke, token, tokens


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except FourcheError as error:
            raise click.ClickException("\n".join(map(printable, str(error).split("\n")))) from None


@click.group(
    cls=_Commands,
    commands=[
        serve,
        demo,
        live,
        replay,
        review,
        simulate,
        analyse,
        plan,
        plot,
        import_gtfs,
        convert,
        calibrate,
        samples,
        token,
        tokens,
        revoke,
        export,
        import_,
        opentrack,
        opentrack_map,
        gtfs_realtime,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="fourche")
def main() -> None:
    """Real-time control for metro lines with a junction.

    Fourche advises; the interlocking keeps trains safe.
    """
    gc.freeze()
    gc.set_threshold(20_000)  # A batch or a plan is gone before a collection looks at its parts.
