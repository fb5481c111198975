// The three charts, and the history.

import { $, html, label, polyline, scale, secondsBetween, svg, timeOfDay } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [120, 745, 8, 230];
const WINDOW_MIN = 20;
const PHASES = { "I-a": "AGLF", "I-b": "ABHG", "II-a": "FLKE", "II-b": "BCIH", "III-a": "EKJD", "III-b": "CDJI", "IV-a": "GHIJKL" };

const upright = (x, style) => polyline([[x, TOP], [x, BOTTOM]], style);
const level = (y) => polyline([[LEFT, y], [RIGHT, y]], "grid");

function timeAxis(x, marks) {
  return marks.flatMap((minute) => [
    upright(x(60 * minute), minute ? "grid" : "now"),
    label(x(60 * minute), BOTTOM + 14, minute ? `${minute > 0 ? "+" : "−"}${Math.abs(minute)} min` : "now", minute === marks.at(-1) ? "end" : "middle"),
  ]);
}

export function drawTimeDistance(line, { past, forecast }) {
  const x = scale(-60 * WINDOW_MIN, 60 * WINDOW_MIN, LEFT, RIGHT);
  // Both branches run up into the trunk.
  const bands = [[104, TOP], [BOTTOM, 172], [167, 109]].map(([start, end]) => scale(0, 1, start, end));
  const traces = (all, style) =>
    all.flatMap(({ nodes, offsets_s }) => {
      const pieces = [];
      nodes.forEach((node, index) => {
        const place = line.nodes.get(node);
        if (!place) return;
        const last = pieces.at(-1);
        if (last?.part !== place.part || last.end > place.end) pieces.push({ part: place.part, points: [] });
        pieces.at(-1).end = place.end;
        pieces.at(-1).points.push([x(offsets_s[index]), bands[place.part](place.end)]);
      });
      return pieces.map(({ part, points }) => polyline(points, `branch${part} ${style}`));
    });
  $("distance").replaceChildren(
    ...timeAxis(x, [-20, -10, 0, 10, 20]),
    ...bands.flatMap((y, part) => [level(y(1)), label(LEFT - 6, y(0.5) + 4, line.partName(part).slice(0, 18), "end")]),
    ...traces(past, ""),
    ...traces(forecast, "forecast"),
  );
}

export function drawSums({ sums }, asOf) {
  const x = scale(-3600, 0, LEFT, RIGHT);
  const recent = sums.filter((each) => secondsBetween(each.time, asOf) <= 3600);
  const series = (field, name, top, bottom) => {
    const values = recent.map((each) => each[field]);
    const [low, high] = [Math.floor(Math.min(...values) / 60 - 0.5), Math.ceil(Math.max(...values) / 60 + 0.5)];
    const y = scale(60 * low, 60 * high, bottom, top);
    return [
      ...[low, high].flatMap((minute) => [level(y(60 * minute)), label(LEFT - 6, y(60 * minute) + 4, `${minute} min`, "end")]),
      label(4, (top + bottom) / 2 + 4, `${name} = ${(values.at(-1) / 60).toFixed(1)} min`, "strong"),
      polyline(recent.map((each) => [x(secondsBetween(asOf, each.time)), y(each[field])]), "now"),
    ];
  };
  $("sums").replaceChildren(
    ...timeAxis(x, [-60, -45, -30, -15, 0]),
    ...(recent.length ? [...series("cycle_s", "T", TOP, 105), ...series("imbalance_s", "ΔT", 130, BOTTOM - 4)] : []),
  );
}

export function drawPhases({ phase_points: corners }, { trains, delta_trains, phase }) {
  const x = scale(0, corners.D.trains, LEFT, RIGHT);
  const y = scale(corners.B.delta_trains, corners.F.delta_trains, BOTTOM, TOP);
  const regions = Object.entries(PHASES).flatMap(([name, letters]) => {
    const points = [...letters].map((letter) => [x(corners[letter].trains), y(corners[letter].delta_trains)]);
    const centre = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
    return [svg("polygon", { points: points.join(" "), class: `phase ${name === phase ? "present" : ""}` }), label(centre[0], centre[1] + 4, name, "middle")];
  });
  const meaning = { I: "free flow", II: "unbalanced", III: "congested", IV: phase === "IV-a" ? "at capacity" : "no flow" };
  $("phases").replaceChildren(
    ...regions,
    svg("circle", { cx: x(trains), cy: y(delta_trains), r: 6, class: "point" }),
    label(4, 20, `Phase ${phase}: ${meaning[phase.split("-")[0]]}`, "strong"),
    label(4, 36, `● m = ${trains}, Δm = ${delta_trains}`, "strong"),
    label(LEFT - 6, y(0) + 4, "Δm = 0", "end"),
    label(RIGHT, BOTTOM + 14, `trains, m: 0 to ${Math.round(corners.D.trains)}`, "end"),
  );
}

export function showHistory(line, { passings, changes }) {
  const outcome = (each) => ({ true: `✓ followed: ${each.reason}`, false: `✗ NOT followed: ${each.advised} was first` })[each.followed] ?? "none given";
  const rows = [
    ...passings.map((each) => [each.time, `${each.train} from ${line.partName(each.branch)}`, outcome(each)]).reverse(),
    ...changes.map((each) => [each.time, `${each.by ?? "Someone"} ${each.what}`, ""]).reverse(),
  ].sort(([one], [another]) => secondsBetween(one, another));
  $("history").replaceChildren(
    ...rows.map(([time, ...cells]) => html("tr", {}, [timeOfDay(time), ...cells].map((cell) => html("td", {}, cell)))),
  );
}
