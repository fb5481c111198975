// The board: when each train is to leave its terminal, and what a person says of that.

import { act, call } from "./api.js";
import { $, ask, classes, html, keepChildren, rebuild, setText } from "./dom.js";
import { openTrain } from "./train.js";
import { minutes, placeOf, secondsBetween, timeOfDay } from "./words.js";

// A train is taken to have kept its time until it is this late.
const KEPT_S = 60;

export function drawBoard(line, terminals) {
  const section = (node) =>
    html(
      "div",
      { class: `terminal branch${line.nodes.get(node).part}`, "data-node": node },
      html("h3", {}, html("a", { href: `?${new URLSearchParams({ line: line.id, terminal: node })}` }, line.stationName(node))),
      html("ol"),
      html("p", { class: "none" }),
    );
  const none = html("p", { class: "help" }, 'The line file marks no node as a "terminal", so there is no departure to time.');
  $("terminals").replaceChildren(...(terminals.length ? terminals.map(section) : [none]));
}

export function showBoard(line, state) {
  for (const section of document.querySelectorAll(".terminal")) {
    const { node } = section.dataset;
    const leaving = state.advice.trains
      .filter((each) => each.node === node && each.depart_at)
      .sort((one, another) => secondsBetween(another.depart_at, one.depart_at));
    keepChildren(section.children[1], leaving, (each) => each.train, create, (item, each) => update(item, line, state, each));
    section.lastChild.hidden = leaving.length > 0;
    setText(section.lastChild, whyNone(line, state, node));
  }
}

const create = ({ train }) =>
  html(
    "li",
    {},
    html("button", { class: "name", onclick: () => openTrain(train) }),
    html("time", { class: "at" }),
    html("span", { class: "left" }),
    html(
      "div",
      { class: "rest" },
      html("div", { class: "words" }, html("span", { class: "state" }), html("p", { class: "why" })),
      html("button", {}, "Given"),
      html("button", {}, "Not possible"),
    ),
  );

function update(item, line, state, advice) {
  const [name, at, left, rest] = item.children;
  const [words, given, notPossible] = rest.children;
  const [badge, why] = words.children;
  const called = state.nameOf(advice.train);
  const dueIn = secondsBetween(state.advice.as_of, advice.depart_at);
  const stage = advice.given ? "given" : advice.firm ? "firm" : "provisional";
  const isChanged = advice.change && !advice.given;
  item.className = classes("departure", stage, dueIn < -KEPT_S && "overdue", isChanged && "changed");
  setText(name, called);
  setText(at, timeOfDay(advice.depart_at));
  setText(left, dueIn >= 1 ? `in ${minutes(dueIn)}` : dueIn >= -KEPT_S ? "go" : `+${minutes(-dueIn)}`);
  setText(badge, { given: "✓ Given", firm: "Firm", provisional: "Provisional" }[stage]);

  const position = state.trains.find((each) => each.train === advice.train);
  const unheld = position?.standing ? "as soon as it has turned round" : "as soon as it can, once it is in";
  const reason = isChanged ? `changed, as ${advice.change}` : (advice.reason ?? (dueIn < 1 ? "it is due to leave" : unheld));
  const [gist, ...more] = reason.split(/(?=[:;] )/);
  rebuild(why, reason, () => [gist, html("span", { class: "more" }, more.join(""))]);
  why.title = reason;

  const reply = (fields) => act(() => call("POST", `${line.path}/departure-replies`, { train: advice.train, depart_at: advice.depart_at, ...fields }));
  const { part, index } = line.nodes.get(advice.node);
  const isAtJunction = part > 0 && index === line.parts[part].length - 1;
  given.hidden = advice.given || isAtJunction || state.advice.status !== "ok";
  given.className = advice.firm ? "primary" : "";
  given.disabled = notPossible.disabled = !state.mayCommand;
  given.ariaLabel = `Given to ${called}`;
  given.onclick = () => reply({ answer: "given" }).then(() => notPossible.focus());
  notPossible.ariaLabel = `Not possible for ${called}`;
  notPossible.onclick = () => {
    setText($("not-possible-title"), `${called} cannot leave at ${timeOfDay(advice.depart_at)}`);
    ask($("not-possible"), ({ reason: cause, delay }) => {
      const from = Math.max(Date.parse(advice.depart_at), Date.parse(state.advice.as_of));
      const leaveAt = Number(delay.value) ? from + 1000 * delay.value : Date.parse(state.advice.as_of);
      reply({ answer: "not_possible", reason: cause.value.trim(), leave_at: new Date(leaveAt).toISOString() });
    });
  };
}

function whyNone(line, { trains, advice, overrides, nameOf }, node) {
  if (advice.status === "stale") return "No times while the advice is stale. Work to the timetable.";
  const { part, index } = line.nodes.get(node);
  const closure = overrides.find((each) => each.branch === part);
  if (closure) return `CLOSED until ${timeOfDay(closure.expires_at)}. No train from here may pass the junction, so there are no times.`;
  const toGo = (each) => index - line.nodes.get(each.node).index;
  const [next] = trains.filter((each) => each.state === "running" && line.nodes.get(each.node)?.part === part && toGo(each) >= 0).sort((one, another) => toGo(one) - toGo(another));
  return next ? `Next: ${nameOf(next.train)}, ${placeOf(line, next)}.` : "No train is on its way yet.";
}
