// The next trains, and the targets.

import { act, call } from "./api.js";
import { $, html, minutes, rebuild, secondsBetween, setText, timeOfDay } from "./dom.js";

const SHOWN = 6;
// A branch is told by its shape and its name as well as by its colour.
const SHAPES = { 1: "▲", 2: "■" };

export function showOrder(line, { passing_order: answer, trains }) {
  const labels = new Map(trains.map((each) => [each.train, each.label]));
  const row = (slot) => {
    const name = labels.get(slot.train) ?? slot.train;
    const dueIn = secondsBetween(answer.as_of, slot.expected_at);
    return html(
      "li",
      { class: `branch${slot.branch} ${name.length > 7 ? "long" : ""}` },
      html("b", { title: slot.train }, name),
      html("span", { class: "from" }, `${SHAPES[slot.branch]} ${line.partName(slot.branch)}`),
      html(
        "span",
        { class: "marks" },
        slot.out_of_turn && html("mark", {}, "OUT OF TURN"),
        slot.not_before && html("mark", { class: "hold" }, `HOLD to ${timeOfDay(slot.not_before)}`),
      ),
      html("time", {}, dueIn < 1 ? "now" : minutes(dueIn)),
    );
  };
  $("order").replaceChildren(...answer.order.slice(0, SHOWN).map(row));

  const changes = answer.status === "ok" ? answer.order.filter((slot) => slot.out_of_turn) : [];
  const unseen = changes.filter((slot) => !slot.acknowledged);
  setText($("reason"), answer.reason);
  setText($("change-label"), unseen.length ? "ORDER CHANGE" : "Order change, seen:");
  $("change-label").hidden = !changes.length;
  $("why").className = unseen.length ? "changed unseen" : changes.length ? "changed" : "";
  $("acknowledge").hidden = !unseen.length;
  $("acknowledge").onclick = () =>
    act(() => Promise.all(unseen.map(({ train }) => call("POST", `${line.path}/acknowledgements`, { train }))));
}

export function showTargets(line, { estimate, set_point: target, advice, overrides }) {
  const tile = (name, actual, wanted, digits = 0, tolerance = 0) => {
    const off = actual !== null && Math.abs(actual - wanted) > tolerance;
    const side = off ? (actual < wanted ? "▼ below " : "▲ above ") : "target ";
    return html(
      "div",
      { class: off ? "off" : "" },
      html("dt", {}, name),
      html("dd", {}, actual?.toFixed(digits) ?? "–", html("small", {}, side + wanted.toFixed(digits))),
    );
  };
  $("tiles").replaceChildren(
    tile("Trains an hour", estimate.trains_per_hour, target.trains_per_hour, 1, 0.1 * target.trains_per_hour),
    tile("Trains, m", estimate.trains, target.trains),
    tile("Split, Δm", estimate.delta_trains, target.delta_trains),
  );

  const notices = [
    ...(target.feasible ? [] : [`The request is cut to capacity: ${target.capacity_per_hour.toFixed(1)} an hour`]),
    ...target.fleet_changes.map((change) => change.reason),
    ...advice.warnings.slice(0, 2),
  ];
  const override = (each) => {
    const what = each.train ? `${each.type} ${each.train}` : `close ${line.partName(each.branch)}`;
    const lift = html("button", { "aria-label": `Lift ${what}` }, "Lift");
    lift.onclick = () => act(() => call("DELETE", `${line.path}/overrides/${each.id}`));
    return html("li", {}, `Override: ${what}, until ${timeOfDay(each.expires_at)}`, lift);
  };
  rebuild($("notices"), [overrides, notices], () => [
    ...overrides.map(override),
    ...notices.map((text) => html("li", {}, `⚠ ${text}`)),
  ]);
}
