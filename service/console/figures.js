// Actual against target, the notices, and the dwell and run advice.

import { $, html, rebuild, row } from "./dom.js";
import { lifting, openTrain, weigh } from "./train.js";
import { standFor, timeOfDay } from "./words.js";

const OVERRIDES = { pin: "goes first", hold: "is held", release: "gets no hold" };

export function showFigures(line, { estimate, set_point: target }) {
  const figure = (name, help, actual, wanted, digits = 0, tolerance = 0) => {
    const isOff = actual !== null && Math.abs(actual - wanted) > tolerance;
    const side = isOff ? (actual < wanted ? "▼ under the" : "▲ over the") : "";
    return html(
      "div",
      { class: isOff ? "off" : "" },
      html("dt", {}, name),
      html("dd", {}, html("b", {}, actual?.toFixed(digits) ?? "–"), html("span", {}, `${side} target ${wanted.toFixed(digits)}`)),
      html("dd", { class: "help" }, help),
    );
  };
  $("figures").replaceChildren(
    figure("Trains an hour", line.hasJunction ? "Lately, through the junction." : "Lately, in mid-line.", estimate.trains_per_hour, target.trains_per_hour, 1, 0.1 * target.trains_per_hour),
    figure("Trains in service, m", "Stabled trains do not count.", estimate.trains, target.trains),
  );
  if (!line.hasJunction) return;
  $("figures").append(figure("Balance, Δm", `How many more trains ${line.partName(2)} has than ${line.partName(1)}.`, estimate.delta_trains, target.delta_trains));
}

export function showNotices(line, { set_point: target, advice, overrides, nameOf, mayCommand }) {
  const notices = [
    ...(target.feasible ? [] : [`the line can run only ${target.capacity_per_hour.toFixed(1)} trains an hour, which is less than was asked for`]),
    ...target.fleet_changes.map((change) => change.reason),
    ...advice.warnings,
  ];
  const override = (each) => {
    const what = `${nameOf(each.train)} ${OVERRIDES[each.type]}`;
    const lift = html("button", { "aria-label": `Lift: ${what}`, onclick: () => openTrain(each.train).then(() => weigh(lifting(each))) }, "Lift…");
    lift.disabled = !mayCommand;
    const until = each.type === "pin" ? "" : ` until ${timeOfDay(each.expires_at)}`;
    return html("li", {}, `${what}${until}${each.reason ? `: ${each.reason}` : ""}. `, lift);
  };
  const ofTrains = overrides.filter((each) => each.train);
  rebuild($("notices"), [ofTrains, notices], () => [...ofTrains.map(override), ...notices.map((text) => html("li", {}, `${text}.`))]);
}

export function showPaces(line, { advice, nameOf }) {
  const paced = advice.trains.filter((each) => each.dwell_s !== null).sort((a, b) => nameOf(a.train).localeCompare(nameOf(b.train)));
  $("paces").replaceChildren(
    ...paced.map((each) => row(nameOf(each.train), line.stationName(each.node), `${Math.round(each.inter_station_s)} s`, standFor(each))),
  );
}
