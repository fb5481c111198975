// What was advised, against what happened.

import { $, html, row } from "./dom.js";
import { duration, secondsBetween, timeOfDay } from "./words.js";

const KINDS = { departures: "Departure times kept", holds: "Holds kept", order: "Turns kept, where it mattered" };

export function showHistory(line, { advice, nameOf }, { passings, departures, changes }) {
  $("followed").replaceChildren(
    ...Object.entries(KINDS).map(([kind, name]) => {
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
  const rows = [...departures.map(departure), ...passings.map(passing), ...changes.filter((each) => each.line_time).map(change)]
    .reverse()
    .sort(([one], [another]) => secondsBetween(one, another));
  $("history").replaceChildren(...rows.map(([time, ...cells]) => row(timeOfDay(time), ...cells)));
}
