// The next trains through the junction.

import { $, classes, html, keepChildren, rebuild, setText } from "./dom.js";
import { openTrain } from "./train.js";
import { minutes, secondsBetween, timeOfDay } from "./words.js";

const SHOWN = 4;
const LONG_NAME = 7;

export function showOrder(line, { passing_order: answer, nameOf, trains }) {
  const create = ({ train }) =>
    html(
      "li",
      {},
      html("button", { class: "name", onclick: () => openTrain(train) }, html("b")),
      html("span", { class: "from" }),
      html("span", { class: "marks" }),
      html("time"),
    );
  const update = (item, slot) => {
    const [name, from, marks, time] = item.children;
    const dueIn = secondsBetween(answer.as_of, slot.expected_at);
    item.className = classes(`branch${slot.branch}`, nameOf(slot.train).length > LONG_NAME && "long");
    setText(name.firstChild, nameOf(slot.train));
    setText(from, line.branchTitle(slot.branch));
    setText(time, dueIn < 1 ? "now" : minutes(dueIn));
    rebuild(marks, [slot.out_of_turn, slot.not_before], () =>
      [
        slot.out_of_turn && html("mark", {}, "OUT OF TURN"),
        slot.not_before && html("mark", { class: "hold" }, `HOLD to ${timeOfDay(slot.not_before)}`),
      ].filter(Boolean),
    );
  };
  keepChildren($("order"), answer.order.slice(0, SHOWN), (slot) => slot.train, create, update);
  const isUnfed = !trains.length && answer.status === "warming_up";
  // With no junction, only the reason is left, and only while something is the matter.
  $("next").hidden = !line.hasJunction && answer.status === "ok";
  setText($("reason"), `${answer.reason}.${isUnfed ? ` A feed posts the line's events to /${line.path}/events.` : ""}`);
}
