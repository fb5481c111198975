"""A SUMO network for any line: one edge for each segment, with a rail signal at its end.

Ids are made from segment numbers, so no user's text reaches SUMO.
"""

import subprocess
from math import cos, pi, sin
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

from adapters.extras import needing
from schemas.errors import FourcheError
from schemas.layout import TRUNK, Layout

with needing("sumo"):
    import sumo

SPEED = 15.0  # m/s
ACCELERATION = 1.0  # m/s², braking too
TRAIN_M = 75.0
# A switch cannot be a signal too, so a short edge leads from the signal to it.
STUB_M = 20.0
SHORTEST_M = TRAIN_M + 25


def edge(segment: int) -> str:
    return f"e{segment}"


def way_in(layout: Layout, before: int, segment: int) -> list[str]:
    """The edges from one segment's end to the next one's."""
    return [f"s{before}", edge(segment)] if before in layout.last else [edge(segment)]


def stops_at(layout: Layout, segment: int) -> bool:
    """Trains stop at the convergence even with no platform: only a stop can be prolonged."""
    return layout.is_platform(segment) or layout.is_gate(segment)


def length_m(layout: Layout, segment: int) -> float:
    """Such that an unhindered train takes the segment's run time, starting and braking included."""
    part = layout.part_of[segment]
    follows_stub = segment == layout.first[part]
    before = layout.last[TRUNK if part else layout.lap_ends[0]] if follows_stub else segment - 1
    stops = stops_at(layout, before) + stops_at(layout, segment)
    cruising_s = layout.segments[segment].run_s - stops * SPEED / ACCELERATION / 2
    return max(SPEED * cruising_s - STUB_M * follows_stub, SHORTEST_M)


def build(layout: Layout, folder: Path) -> list[str]:
    """Gives the options that load it."""
    nodes, edges, links = Element("nodes"), Element("edges"), Element("connections")

    def add(parent: Element, tag: str, **attributes: object) -> None:
        SubElement(
            parent, tag, {name.rstrip("_"): str(value) for name, value in attributes.items()}
        )

    def track(name: str, start: str, end: str, length: float) -> None:
        add(
            edges,
            "edge",
            id=name,
            from_=start,
            to=end,
            length=length,
            speed=SPEED,
            allow="rail_urban",
        )

    # The drawing is three arcs between the switches. Only the lengths above matter to the run.
    add(nodes, "node", id="convergence", x=-5000, y=0)
    add(nodes, "node", id="divergence", x=5000, y=0)
    for part, span in enumerate(layout.spans):
        height, direction = [(5000, -1), (-3000, 1), (-5000, 1)][part]
        start, end = ("divergence", "convergence") if part else ("convergence", "divergence")
        for place, segment in enumerate(span, 1):
            angle = pi * place / (len(span) + 1)
            add(
                nodes,
                "node",
                id=segment,
                x=direction * 5000 * cos(angle),
                y=height * sin(angle),
                type="rail_signal",
            )
            track(
                edge(segment),
                start if place == 1 else str(segment - 1),
                str(segment),
                length_m(layout, segment),
            )
            following = edge(segment + 1) if segment != span[-1] else f"s{segment}"
            add(links, "connection", from_=edge(segment), to=following)
        track(f"s{span[-1]}", str(span[-1]), end if layout.branches else start, STUB_M)
        for onward in [TRUNK] if part else layout.lap_ends:
            add(links, "connection", from_=f"s{span[-1]}", to=edge(layout.first[onward]))

    types = Element("additional")
    physics = {"length": TRAIN_M, "accel": ACCELERATION, "decel": ACCELERATION, "maxSpeed": SPEED}
    add(types, "vType", id="train", vClass="rail_urban", sigma=0, speedDev=0, minGap=0, **physics)
    for root in (nodes, edges, links, types):
        ElementTree(root).write(folder / f"{root.tag}.xml")
    command = [str(Path(sumo.SUMO_HOME, "bin", "netconvert")), "-o", "net.xml"]
    command += ["-n", "nodes.xml", "-e", "edges.xml", "-x", "connections.xml"]
    command += ["--no-internal-links", "--no-turnarounds", "--xml-validation", "never"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if result.returncode:
        raise FourcheError(f"SUMO's netconvert failed: {result.stderr.strip()}")
    return ["-n", str(folder / "net.xml"), "-a", str(folder / "additional.xml")]
