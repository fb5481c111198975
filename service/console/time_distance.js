// Each train's last and next twenty minutes, with the stations in the map's order.

import { $, rem } from "./dom.js";
import { downThePage, label, polyline, scale, spread, textWidth } from "./drawing.js";
import { shortened } from "./words.js";

const WINDOW_S = 1200;
const MARK_EVERY_S = 600;
// In rem.
const [FONT, LEAST_ROW, TAG] = [0.8, 0.92, 1.0];

export function drawTimeDistance(line, state, { as_of, past, forecast }) {
  const chart = $("distance");
  const unit = rem();
  const count = line.rows.flat().length + 1;
  chart.style.minHeight = `${Math.max(count * LEAST_ROW, state.trains.length * TAG * 0.7) + 2}rem`;
  const { clientWidth: width, clientHeight: height } = chart;
  const widest = Math.max(...line.rows.flat().map(({ name }) => textWidth(name, FONT * unit)));
  const left = Math.min(widest, 0.35 * width) + 0.5 * unit;
  const [top, bottom] = [0.6 * unit, height - 1.7 * unit];
  const x = scale(-WINDOW_S, WINDOW_S, left, width - 0.3 * unit);
  const level = scale(0, count - 1, top, bottom);
  const [one, another] = line.rows.slice(1).map((rows) => rows.length);
  const junctions = line.hasJunction ? [one + another + 1, one - 1, one + another - 0.5] : [0.5];
  const y = (part, row) => level(junctions[part] + (part ? -row : row));

  const stations = line.rows.flatMap((rows, part) =>
    rows.flatMap(({ name }, row) => {
      const text = label(left - 0.4 * unit, y(part, row) + 0.28 * unit, name, row && row < rows.length - 1 ? "end" : "end strong");
      text.style.fontSize = `${Math.min(FONT, (FONT * (left - 0.5 * unit)) / textWidth(name, FONT * unit, 600))}rem`;
      return [polyline([[left, y(part, row)], [x(WINDOW_S), y(part, row)]], "grid"), text];
    }),
  );
  const traces = (all, style) =>
    all.flatMap((trace) => pieces(line, trace)).map(({ part, calls }) => polyline(calls.map(([at, row]) => [x(at), y(part, row)]), `branch${part} ${style}`));
  // A forecast goes on from the train's last departure.
  const joined = forecast.map(({ train, nodes, offsets_s }) => {
    const before = past.find((each) => each.train === train) ?? { nodes: [], offsets_s: [] };
    return { nodes: [...before.nodes.slice(-1), ...nodes], offsets_s: [...before.offsets_s.slice(-1), ...offsets_s] };
  });
  const placed = state.trains
    .filter(({ node, state: condition }) => line.nodes.has(node) && condition !== "stabled")
    .map((train) => ({ train, ...line.position(train) }))
    .map((each) => ({ ...each, y: y(each.part, each.row) }));
  const names = [true, false].flatMap((isDown) => {
    const lane = downThePage([...placed], isDown);
    return spread(lane.map((each) => each.y), TAG * unit, top, bottom).map((at, index) =>
      label(x(0) + (isDown ? -0.3 : 0.3) * unit, at + 0.25 * unit, shortened(state.briefNameOf(lane[index].train.train), 12), isDown ? "tag end" : "tag"),
    );
  });
  chart.replaceChildren(...timeAxis(as_of, x, top, bottom, unit), ...stations, ...traces(past, ""), ...traces(joined, "forecast"), ...names);
}

// A train's calls on each part in turn. It enters each at the junction, as it leaves the last.
function pieces(line, { nodes, offsets_s }) {
  const found = [];
  let last;
  nodes.forEach((node, number) => {
    const place = line.nodes.get(node);
    if (!place) return;
    if (place.part !== last?.part || (place.index < last.index && line.hasJunction)) {
      const isThroughJunction = last?.to === 0 && place.part !== last.part;
      found.push({ part: place.part, calls: isThroughJunction ? [[offsets_s[number - 1], 0]] : [] });
    }
    found.at(-1).calls.push([offsets_s[number], place.to]);
    last = place;
  });
  return found;
}

// Marks at round times of the line's own clock.
function timeAxis(asOf, x, top, bottom, unit) {
  const [hours, minutes, seconds] = (asOf ?? "").slice(11, 19).split(":").map(Number);
  const now = 3600 * hours + 60 * minutes + seconds;
  const marks = [polyline([[x(0), top], [x(0), bottom]], "now")];
  for (let at = Math.ceil((now - WINDOW_S + 90) / MARK_EVERY_S) * MARK_EVERY_S; at < now + WINDOW_S - 150; at += MARK_EVERY_S) {
    const text = new Date(1000 * at).toISOString().slice(11, 16);
    marks.push(polyline([[x(at - now), top], [x(at - now), bottom]], "grid"), label(x(at - now), bottom + 1.35 * unit, text, "middle"));
  }
  return marks;
}
