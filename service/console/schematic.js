// The Y, with a track for each direction, and the trains on it.

import { $, label, polyline, svg } from "./dom.js";

const JUNCTION_X = 440;
const ENDS_X = [72, 684, 684];
const MIDDLE_Y = [146, 106, 186];
const HALF_GAP = 9;
const FORK = 30;
const LATE_S = 60;
const NAME_LENGTH = 19;
const NAME_GAP = 12;

// Where a train is, and which way it faces, at a share of the way round a part.
function position(line, part, share) {
  const turn = line.turn(part);
  const leaving = share < turn;
  const out = leaving ? share / turn : (1 - share) / (1 - turn);
  const start = JUNCTION_X + (part ? FORK : 0);
  const facing = leaving === Boolean(part) ? 1 : -1;
  return { x: start + out * (ENDS_X[part] - start), y: MIDDLE_Y[part] + facing * HALF_GAP, facing };
}

function stations(line, part) {
  const drawn = [];
  let last = { x: Infinity };
  const stops = line.parts[part].filter((segment) => segment.dwell_s);
  // The trunk is named on its way back, which ends at the junction; a branch on its way out.
  const named = stops.filter(({ node }) => (part ? line.nodes.get(node).end <= line.turn(part) : line.nodes.get(node).end >= line.turn(0)));
  for (const segment of stops) {
    const { x, y } = position(line, part, line.nodes.get(segment.node).end);
    drawn.push(polyline([[x, y - 4], [x, y + 4]], `branch${part}`));
  }
  for (const { node } of part ? named.reverse() : named) {
    const { x } = position(line, part, line.nodes.get(node).end);
    const name = line.stationName(node);
    if (Math.abs(x - last.x) < NAME_GAP || name === last.name) continue;
    last = { x, name };
    const short = name.length > NAME_LENGTH ? `${name.slice(0, NAME_LENGTH - 1)}…` : name;
    const y = MIDDLE_Y[part] + (part === 1 ? -28 : 32);
    const transform = `translate(${x} ${y}) rotate(${part === 2 ? 48 : -48})`;
    drawn.push(svg("text", { transform, class: part ? "station" : "station end" }, short, svg("title", {}, name)));
  }
  return drawn;
}

export function drawLine(line) {
  const tracks = line.parts.flatMap((_, part) =>
    [-HALF_GAP, HALF_GAP].map((side) => {
      const y = MIDDLE_Y[part] + side;
      const points = [[JUNCTION_X, MIDDLE_Y[0] + side], [JUNCTION_X + (part ? FORK : 0), y], [ENDS_X[part], y], [ENDS_X[part], MIDDLE_Y[part]]];
      return polyline(points, `track branch${part}`);
    }),
  );
  $("schematic").replaceChildren(
    ...tracks,
    ...line.parts.flatMap((_, part) => stations(line, part)),
    label(8, 18, `▲ ${line.partName(1)}: upper branch`),
    label(8, 34, `■ ${line.partName(2)}: lower branch`),
    label(8, 50, "Yellow trains: H held, ! late. Faint: stabled"),
    svg("g", { id: "trains" }),
  );
}

export function showTrains(line, { trains, advice }) {
  // A departure time may keep a train after its `not_before` has passed; it still has a reason then.
  const held = new Map(advice.trains.filter((each) => each.reason).map((each) => [each.train, each]));
  const shown = new Map([...$("trains").children].map((group) => [group.dataset.train, group]));
  for (const train of trains) {
    const place = line.nodes.get(train.node);
    if (!place) continue;
    const { x, y, facing } = position(line, place.part, place.start + train.progress * (place.end - place.start));
    const hold = held.get(train.train);
    const name = train.label ?? train.train;
    const isStabled = train.state === "stabled";
    const flag = hold ? "H" : train.overdue_s > LATE_S ? "!" : "";
    const note = hold?.reason ?? (isStabled ? "stabled" : "");
    const group = shown.get(train.train) ?? $("trains").appendChild(svg("g", { "data-train": train.train }));
    shown.delete(train.train);
    group.setAttribute("class", `train branch${place.part} ${flag && "flagged"} ${isStabled ? "stabled" : ""}`);
    group.style.transform = `translate(${x}px, ${y}px)`;
    group.replaceChildren(
      svg("title", {}, `${name}, ${line.stationName(train.node)}${note && `: ${note}`}`),
      svg("path", { d: "M-11-6h19l5 6l-5 6h-19z", transform: `scale(${facing} 1)` }),
      label(0, 3, name.slice(-3)),
      label(0, facing > 0 ? 19 : -9, flag, "flag"),
    );
  }
  shown.forEach((group) => group.remove());
}
