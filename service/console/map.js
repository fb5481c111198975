// The line at a glance: a ladder for each part, with trains beside it that never overlap.

import { act, call } from "./api.js";
import { $, ask, classes, html, keepChildren, rebuild, rem, setText, svg } from "./dom.js";
import { downThePage, scale, spread, textWidth } from "./drawing.js";
import { openTrain, openedTrain, trainButton } from "./train.js";
import { duration, minutes, placeOf, shortened, timeOfDay } from "./words.js";

const LATE_S = 60;
// In rem, and as shares of a ladder's width; map.css has the same.
const [FONT, SMALL_FONT, LEAST_FONT] = [0.85, 0.78, 0.62];
const [ROW, WRAPPED_ROW, TRAIN, LEADER] = [1.05, 2.6, 1.16, 0.7];
const [LANE, NAMES] = [0.31, 0.34];
const LETTERS = { held: "H", late: "!", lost: "?", stabled: "S" };

const railsOf = (part) => $(`ladder${part}`).querySelector(".rails");

export function drawLine(line) {
  line.rows.forEach((rows, part) => {
    const heading = html("header", {}, html("h3", {}, line.branchTitle(part)), html("button", { "data-commands": "" }));
    const stations = rows.map(({ name }, row) =>
      html("span", { class: classes("station", (row === 0 || row === rows.length - 1) && "major"), title: name }, name),
    );
    $(`ladder${part}`).replaceChildren(
      ...(part ? [heading, html("p", { class: "closure", hidden: "" })] : []),
      html("div", { class: "rails" }, svg("svg", { "aria-hidden": "true" }), html("div", {}, stations), html("div", { class: "trains" })),
    );
  });
  $("map").style.setProperty("--branch-rows", `${Math.max(0, ...line.rows.slice(1).map((rows) => rows.length)) + 1.3}fr`);
  $("map").style.setProperty("--trunk-rows", `${line.rows[0].length}fr`);
}

export function showTrains(line, state) {
  const focused = document.activeElement.closest(".train")?.dataset.key;
  const placed = state.trains.filter(({ node }) => line.nodes.has(node)).map((train) => ({ train, ...line.position(train) }));
  const byPart = line.rows.map((_, part) => placed.filter((each) => each.part === part));
  byPart.forEach((trains, part) => {
    if (part) showClosure(line, state, part);
    const most = Math.max(...[true, false].map((isDown) => trains.filter((each) => each.isDown === isDown).length));
    railsOf(part).style.minHeight = `${Math.max(line.rows[part].length * (innerWidth > 900 ? ROW : 1.6), most * TRAIN)}rem`;
  });
  byPart.forEach((trains, part) => showLadder(line, state, part, trains));
  // A train that passes the junction is on another ladder, and takes the keyboard along.
  if (focused && !document.activeElement.closest(".train")) trainButton(focused)?.focus({ preventScroll: true });
}

function showLadder(line, state, part, trains) {
  const rails = railsOf(part);
  const { clientWidth: width, clientHeight: height } = rails;
  const unit = rem();
  const ends = [(unit * TRAIN) / 2, height - (unit * TRAIN) / 2];
  const y = scale(0, line.rows[part].length - 1, ...(part ? ends.toReversed() : ends));
  const x = (isDown) => width * (isDown ? LANE : 1 - LANE);

  const drawn = [...track(line, part, x, y, height)];
  rails.querySelectorAll(".station").forEach((station, row) => {
    const share = (NAMES * width) / (textWidth(station.textContent, FONT * unit) + 2);
    const wraps = share < SMALL_FONT / FONT && Math.abs(y(1) - y(0)) > WRAPPED_ROW * unit;
    const fitting = FONT * share * (wraps ? 1.6 : 1);
    station.classList.toggle("wrapped", wraps);
    // Two lines at a ladder's end grow inwards.
    station.style.translate = wraps && station.matches(".major") ? `0 ${y(row) < height / 2 ? -25 : -75}%` : "";
    Object.assign(station.style, { top: `${y(row)}px`, fontSize: `${Math.min(Math.max(fitting, LEAST_FONT), FONT)}rem` });
  });
  for (const each of trains) each.y = y(each.row);
  for (const isDown of [true, false]) {
    const lane = downThePage([...trains], isDown);
    spread(lane.map((each) => each.y), unit * TRAIN, ...ends).forEach((labelY, index) => {
      const { train, y: placeY } = Object.assign(lane[index], { labelY });
      const aheadY = lane[index + (isDown ? 1 : -1)]?.y ?? ends[Number(isDown)];
      if (["gap", "bunch"].includes(train.spacing)) drawn.push(svg("line", { x1: x(isDown), x2: x(isDown), y1: placeY, y2: aheadY, class: train.spacing }));
      drawn.push(
        svg("line", { x1: x(isDown), y1: placeY, x2: x(isDown) + unit * (isDown ? -LEADER : LEADER), y2: labelY, class: "leader" }),
        svg("path", { d: "M-.3-.25h.6L0 .35z", transform: `translate(${x(isDown)} ${placeY}) scale(${unit} ${isDown ? unit : -unit})`, class: "place" }),
      );
    });
  }
  rails.firstChild.replaceChildren(...drawn);

  const create = ({ train }) => html("button", { onclick: () => openTrain(train.train) }, html("b"), html("small"));
  const room = width * LANE - unit * (LEADER + 0.9);
  keepChildren(rails.lastChild, trains, ({ train }) => train.train, create, (button, each) => showTrain(button, line, state, each, room));
}

function* track(line, part, x, y, height) {
  const endY = y(line.rows[part].length - 1);
  const junctionY = line.hasJunction ? (part ? height : 0) : y(0);
  for (const isDown of [true, false]) yield svg("line", { x1: x(isDown), x2: x(isDown), y1: junctionY, y2: endY, class: "track" });
  for (const [row, { nodes }] of line.rows[part].entries()) {
    const sides = nodes.flatMap((node) => [true, false].map((standing) => line.position({ node, progress: 1, standing }).isDown));
    for (const isDown of new Set(sides)) yield svg("circle", { cx: x(isDown), cy: y(row), r: 0.18 * rem(), class: "stop" });
  }
}

function showTrain(button, line, state, { train, isDown, labelY }, room) {
  const advice = state.advice.trains.find((each) => each.train === train.train);
  const condition = conditionOf(train, advice);
  const [note, noteStyle] = noteOn(train, advice, condition);
  const unit = rem();
  const full = state.nameOf(train.train);
  const lettered = (name) => (condition ? `${LETTERS[condition]} ${name}` : name);
  const brief = state.briefNameOf(train.train);
  let name = lettered(brief);
  for (let length = brief.length; length > 4 && textWidth(name, FONT * unit, 700) > room; length--) name = lettered(shortened(brief, length));
  // Where the words do not fit, the figure may.
  const fits = (text) => textWidth(name, FONT * unit, 700) + textWidth(text, SMALL_FONT * unit, 600) <= room;
  setText(button.firstChild, name);
  setText(button.lastChild, [note, note.replace(/^\D+ /, "")].find(fits) ?? "");
  button.lastChild.className = noteStyle;
  button.className = classes("train", isDown ? "down" : "up", condition);
  button.style.top = `${labelY}px`;
  button.title = button.ariaLabel = [full, condition, placeOf(line, train), note].filter(Boolean).join(", ");
  button.ariaExpanded = openedTrain() === train.train;
}

function conditionOf(train, advice) {
  if (train.state !== "running") return train.state;
  // A departure time may keep a train after its `not_before` has passed; it still has a reason then.
  return train.overdue_s > LATE_S ? "late" : advice?.reason ? "held" : "";
}

function noteOn(train, advice, condition) {
  const until = advice?.depart_at ?? advice?.not_before;
  if (condition === "late") return [`late ${duration(train.overdue_s)}`, ""];
  if (until && (train.standing || condition === "held")) return [timeOfDay(until), ""];
  if (train.headway_s === null) return ["", ""];
  return train.spacing === "even" ? [minutes(train.headway_s), ""] : [`${train.spacing} ${minutes(train.headway_s)}`, train.spacing];
}

function showClosure(line, { overrides }, part) {
  const ladder = $(`ladder${part}`);
  const closure = overrides.find((each) => each.branch === part);
  const [name, otherName] = [line.partName(part), line.partName(3 - part)];
  const whatToDo = `Send every train to ${otherName}, and let none from ${name} through the junction.`;
  const [button, notice] = [ladder.querySelector("header button"), ladder.querySelector(".closure")];
  ladder.classList.toggle("closed", Boolean(closure));
  notice.hidden = !closure;
  rebuild(notice, closure ?? null, () => (closure ? [`CLOSED until ${timeOfDay(closure.expires_at)}. ${whatToDo}`] : []));
  // Closing one branch would reopen the other.
  button.hidden = overrides.some((each) => each.branch === 3 - part);
  setText(button, closure ? "Reopen" : "Close…");
  button.ariaLabel = `${closure ? "Reopen" : "Close"} the ${name} branch`;
  button.onclick = () => {
    if (closure) return act(() => call("DELETE", `${line.path}/overrides/${closure.id}`));
    setText($("closure-title"), `Close the ${name} branch?`);
    setText($("closure-effect"), `The advice will be: ${whatToDo}`);
    ask($("closure"), ({ minutes: span }) =>
      act(() => call("POST", `${line.path}/overrides`, { type: "close_branch", branch: part, expires_in_s: 60 * span.valueAsNumber })),
    );
  };
}
