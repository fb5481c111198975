// The lap times, and what limits the frequency.

import { $, rem, setText, svg } from "./dom.js";
import { label, polyline, scale } from "./drawing.js";
import { secondsBetween } from "./words.js";

// Each phase's corners among the points A to L.
const PHASES = { "I-a": "AGLF", "I-b": "ABHG", "II-a": "FLKE", "II-b": "BCIH", "III-a": "EKJD", "III-b": "CDJI", "IV-a": "GHIJKL" };
const MEANINGS = {
  I: ["free flow", "more trains would give more trains an hour"],
  II: ["unbalanced", "one branch is too full and the other too empty"],
  III: ["congested", "trains hold each other up, and fewer would give more trains an hour"],
  "IV-a": ["at capacity", "more trains would only queue"],
  "IV-b": ["no flow", "with this number and balance, trains cannot keep to their turns"],
};
const WITH_NO_JUNCTION = { "free-flow": MEANINGS.I, capacity: MEANINGS["IV-a"], congestion: MEANINGS.III, "zero-flow": ["no flow", "no train can run"] };
const meaningOf = (phase) => WITH_NO_JUNCTION[phase] ?? MEANINGS[phase] ?? MEANINGS[phase.split("-")[0]];

function frame(chart) {
  const unit = rem();
  return { unit, left: 4.6 * unit, right: chart.clientWidth - 0.3 * unit, top: 0.6 * unit, bottom: chart.clientHeight - 1.4 * unit };
}

export function drawSums(line, { sums }, { as_of, free }) {
  const inMinutes = (seconds) => `${(seconds / 60).toFixed(1)} min`;
  setText(
    $("sums-help"),
    `T is the time of a lap with no waiting: now ${inMinutes(free.cycle_s)}. ` +
      (line.hasJunction ? `ΔT is how much longer ${line.partName(2)} takes than ${line.partName(1)}: now ${inMinutes(free.imbalance_s)}.` : ""),
  );
  const { unit, left, right, top, bottom } = frame($("sums"));
  const x = scale(-3600, 0, left, right);
  const recent = sums.filter((each) => secondsBetween(each.time, as_of) <= 3600);
  const series = (field, name, high, low) => {
    const values = recent.map((each) => each[field]);
    const limits = [Math.floor(Math.min(...values) / 60 - 0.5), Math.ceil(Math.max(...values) / 60 + 0.5)];
    const y = scale(60 * limits[0], 60 * limits[1], low, high);
    return [
      ...limits.flatMap((at) => [polyline([[left, y(60 * at)], [right, y(60 * at)]], "grid"), label(left - 0.4 * unit, y(60 * at) + 0.28 * unit, `${at} min`, "end")]),
      label(0, (high + low) / 2 + 0.28 * unit, name, "strong"),
      polyline(recent.map((each) => [x(secondsBetween(as_of, each.time)), y(each[field])]), "now"),
    ];
  };
  const middle = (top + bottom) / 2;
  const drawn = () =>
    line.hasJunction
      ? [...series("cycle_s", "T", top, middle - 0.7 * unit), ...series("imbalance_s", "ΔT", middle + 0.7 * unit, bottom)]
      : series("cycle_s", "T", top, bottom);
  $("sums").replaceChildren(
    label(left, bottom + 1.2 * unit, "an hour ago"),
    label(right, bottom + 1.2 * unit, "now", "end"),
    ...(recent.length ? drawn() : []),
  );
}

export function drawPhases({ phase_points: corners }, { trains, delta_trains, phase }) {
  const [state, advice] = meaningOf(phase);
  if (phase in WITH_NO_JUNCTION) return setText($("phases-help"), `What limits the frequency now: ${state}, where ${advice}.`);
  setText($("phases-help"), `The phase says what limits the frequency. The dot is the line now: ${state} (phase ${phase}), where ${advice}.`);
  const { unit, left, right, top, bottom } = frame($("phases"));
  const x = scale(0, corners.D.trains, left, right);
  const y = scale(corners.B.delta_trains, corners.F.delta_trains, bottom, top);
  const regions = Object.entries(PHASES).map(([name, letters]) => {
    const points = [...letters].map((letter) => [x(corners[letter].trains), y(corners[letter].delta_trains)]);
    const centre = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
    return [
      svg("polygon", { points: points.join(" "), class: `phase ${name === phase ? "present" : ""}` }),
      label(centre[0], centre[1] + 0.28 * unit, right > 40 * unit ? meaningOf(name)[0] : name, "middle"),
    ];
  });
  $("phases").replaceChildren(
    ...regions.map(([shape]) => shape),
    ...regions.map(([, name]) => name),
    svg("circle", { cx: x(trains), cy: y(delta_trains), r: 0.4 * unit, class: "point" }),
    label(0, top + 0.3 * unit, "balance, Δm"),
    label(left - 0.4 * unit, y(0) + 0.28 * unit, "0", "end"),
    label(right, bottom + 1.2 * unit, `trains in service, m: from 0 to ${Math.round(corners.D.trains)}`, "end"),
  );
}
