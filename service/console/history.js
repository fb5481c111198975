// What was advised, against what happened.

import { $, html, row } from "./dom.js";
import { duration, secondsBetween, timeOfDay } from "./words.js";

const KINDS = { departures: "Departure times kept", holds: "Holds kept", order: "Turns kept, where it mattered" };

// The service words an override for the audit trail, by its number and its type.
function inPlainWords(changes, line, nameOf) {
  const made = new Map();
  return changes.map(({ what, ...change }) => {
    const [, id, type, subject] = what.match(/^set override (\d+): (\w+) (.*)/s) ?? [];
    if (id) made.set(id, type === "close_branch" ? `closure of ${line.partName(Number(subject))}` : `${type} of ${nameOf(subject)}`);
    const [, lifted] = what.match(/^lifted override (\d+)$/) ?? [];
    return { ...change, what: id ? `ordered the ${made.get(id)}` : lifted ? `lifted the ${made.get(lifted) ?? "override"}` : what };
  });
}

export function showHistory(line, { advice, nameOf }, { passings, departures, changes }) {
  $("followed").replaceChildren(
    ...Object.entries(KINDS).filter(([kind]) => kind !== "order" || line.hasJunction).map(([kind, name]) => {
      const { judged, followed } = advice.followed[kind];
      const share = judged ? `${Math.round((100 * followed) / judged)}%, ${followed} of ${judged}` : "none yet";
      return html("div", {}, html("dt", {}, name), html("dd", {}, share));
    }),
  );
  const verdict = (followed, how = "") => html("td", { class: followed === false ? "no" : "" }, { true: `✓ ${how || "yes"}`, false: `✗ ${how || "no"}` }[followed]);
  const departure = (each) => {
    const late = secondsBetween(each.depart_at, each.left_at);
    const how = Math.abs(late) < 1 ? "on time" : `${duration(Math.abs(late))} ${late > 0 ? "late" : "early"}`;
    const advised = `Leave at ${timeOfDay(each.depart_at)}${each.given ? " (given)" : ""}`;
    return [each.left_at, `${nameOf(each.train)} left ${line.stationName(each.node)}`, advised, verdict(each.followed, how)];
  };
  const passing = (each) => [
    each.time,
    `${nameOf(each.train)} came through the junction from ${line.partName(each.branch)}`,
    each.advised ? `${nameOf(each.advised)} first` : "Nothing",
    verdict(each.followed),
  ];
  const change = (each) => [each.line_time, `${each.by ?? "Someone"} ${each.what}`, "", ""];
  const rows = [...departures.map(departure), ...passings.map(passing), ...inPlainWords(changes, line, nameOf).filter((each) => each.line_time).map(change)]
    .reverse()
    .sort(([one], [another]) => secondsBetween(one, another));
  $("history").replaceChildren(...rows.map(([time, ...cells]) => row(timeOfDay(time), ...cells)));
}
