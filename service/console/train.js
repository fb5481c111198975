// One train: where it is, what it has been told, and what can be done with it.

import { Refusal, act, call } from "./api.js";
import { $, html, rebuild, row, setText } from "./dom.js";
import { duration, minutes, placeOf, secondsBetween, standFor, timeOfDay } from "./words.js";

const HOLDS_S = [60, 180, 600];
const ASSUMED_DELAY_S = 180;
const STOPS_SHOWN = 8;
// Smaller differences are within the forecast's own noise.
const NOTICEABLE_S = 0.1;
const CONDITIONS = {
  lost: "lost: it is silent, and another train has passed its place. It gets no advice",
  stabled: "stabled: out of service, and not counted until it moves",
};

let opened, opener, shown, line, state;

export const openedTrain = () => opened;

export const trainButton = (train) => [...document.querySelectorAll(".train")].find((each) => each.dataset.key === train);

export function followTrain(newestLine, newestState) {
  [line, state] = [newestLine, newestState];
}

export async function openTrain(train) {
  [opened, opener] = [train, document.activeElement];
  $("what-if").hidden = true;
  await refreshTrain();
  $("train").hidden = false;
  $("train").focus();
}

function closeTrain() {
  const back = opener?.isConnected ? opener : trainButton(opened);
  opened = undefined;
  $("train").hidden = true;
  back?.focus();
}

export async function refreshTrain() {
  const train = opened;
  if (!train) return;
  const found = await call("GET", `${line.path}/trains/${encodeURIComponent(train)}`).catch((error) => error);
  if (train !== opened) return;
  const isKnown = !(found instanceof Error);
  if (isKnown) shown = found;
  const why = found instanceof Refusal ? "it has left service, or has begun a trip under another id" : "no answer from the service";
  const facts = isKnown ? factsOf(found) : [["State", why]];
  const choices = isKnown ? choicesFor(found) : [];
  setText($("train-title"), state.nameOf(train));
  rebuild($("train-facts"), facts, () => facts.flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]));
  const focused = $("train-actions").contains(document.activeElement) && document.activeElement.textContent;
  rebuild($("train-actions"), [train, choices.map(({ name }) => name), state.overrides.map(({ id }) => id)], () => choices.map((choice) => html("button", { onclick: () => weigh(choice) }, choice.name)));
  if (focused) ([...$("train-actions").children].find((each) => each.textContent === focused) ?? $("train")).focus();
  const calls = (found.forecast ?? []).filter((_, index, all) => index < STOPS_SHOWN || index === all.length - 1);
  $("train-forecast").replaceChildren(...calls.map(({ node, leaves_at }) => row(line.stationName(node), timeOfDay(leaves_at))));
}

function factsOf({ position, advice }) {
  const { part, isOutward } = line.nodes.get(position.node);
  const towards = isOutward ? line.rows[part].at(-1).name : line.hasJunction ? "the junction" : line.rows[0][0].name;
  const where = placeOf(line, position);
  const place = state.passing_order.order.findIndex((slot) => slot.train === position.train);
  const overdue = position.overdue_s >= 1 ? `${duration(position.overdue_s)} overdue` : "running as expected";
  const spacing = { even: "", gap: ": a gap", bunch: ": bunched" }[position.spacing];
  return [
    ["Place", `${where}${position.standing || where.endsWith(towards) ? "" : `, towards ${towards}`}`],
    ["State", CONDITIONS[position.state] ?? overdue],
    ["Last report", timeOfDay(position.reported_at)],
    position.spacing && ["Headway", `${minutes(position.headway_s)} behind the train ahead${spacing}`],
    place >= 0 && ["Junction", `number ${place + 1} in the order`],
    position.state === "running" && ["Advice", adviceInWords(advice)],
    state.nameOf(position.train) !== position.train && ["Id", position.train],
  ].filter(Boolean);
}

function adviceInWords(advice) {
  if (!advice) return "none";
  const where = line.stationName(advice.node);
  const told = [
    advice.depart_at && `leave ${where} at ${timeOfDay(advice.depart_at)} (${advice.firm ? "firm" : "provisional"})`,
    !advice.depart_at && advice.not_before && `wait at ${where} until ${timeOfDay(advice.not_before)}`,
    advice.dwell_s !== null && `run to ${where} in ${Math.round(advice.inter_station_s)} s, and stand for ${standFor(advice)}`,
  ].filter(Boolean);
  return told.length ? [told.join("; "), advice.reason].filter(Boolean).join(". Why: ") : "run normally";
}

export const lifting = ({ id, type }) => ({ name: `Lift the ${type}`, case: () => ({ lift: id }), command: () => ["DELETE", `overrides/${id}`] });

// A hold counts from when the train would have left, so it never shortens an earlier one.
function untilLeavingS() {
  const { advice, forecast } = shown;
  const leavesAt = advice?.depart_at ?? forecast.find(({ node }) => node === advice?.node)?.leaves_at ?? advice?.not_before;
  return leavesAt ? Math.max(secondsBetween(state.advice.as_of, leavesAt), 0) : 0;
}

// Each with its what-if case. One with no `command` is only a question.
function choicesFor({ position: { train, state: condition }, actions }) {
  const override = (name, type, fields = () => ({})) => {
    const body = () => ({ train, type, ...fields() });
    return { name, case: () => ({ override: body() }), command: () => ["POST", "overrides", body()] };
  };
  const own = state.overrides.find((each) => each.train === train);
  const choices = {
    pin: [override("Send through first", "pin")],
    hold: HOLDS_S.map((seconds) => override(`Hold for ${seconds / 60} min`, "hold", () => ({ expires_in_s: untilLeavingS() + seconds }))),
    release: [override("Release", "release")],
    lift: own ? [lifting(own)] : [],
  };
  const question = { name: `What if it loses ${ASSUMED_DELAY_S / 60} min?`, case: () => ({ delays: [{ train, delay_s: ASSUMED_DELAY_S }] }) };
  const mayAsk = condition === "running" && state.passing_order.status === "ok";
  return [...actions.flatMap((action) => choices[action]), ...(mayAsk ? [question] : [])];
}

export async function weigh(choice) {
  const train = opened;
  $("what-if").hidden = true;
  const verdict = await call("POST", `${line.path}/what-if`, choice.case()).then(inWords, (error) => `its cost is not known: ${error.message}.`);
  if (train !== opened) return;
  $("what-if").hidden = false;
  setText($("verdict"), choice.command ? `${choice.name}: ${verdict}` : `Then ${verdict}`);
  $("confirm").hidden = !choice.command;
  $("confirm").onclick = () => {
    const [method, route, body] = choice.command();
    endWhatIf();
    act(() => call(method, `${line.path}/${route}`, body).then(refreshTrain));
  };
  (choice.command && !$("confirm").disabled ? $("confirm") : $("cancel")).focus();
}

function inWords({ lost_s, planned_lost_s, order }) {
  const more = lost_s - planned_lost_s;
  const cost = Math.abs(more) < NOTICEABLE_S ? "about as much time" : `${Math.abs(more).toFixed(1)} s ${more > 0 ? "more" : "less"}`;
  const first = order.slice(0, 4).map((slot) => state.nameOf(slot.train));
  return `each passenger would lose ${cost} ${cost.startsWith("about") ? "as" : "than"} planned. ${first.length ? `The order would be ${first.join(", ")}.` : ""}`;
}

function endWhatIf() {
  $("what-if").hidden = true;
  $("train").focus();
}

$("train-close").onclick = closeTrain;
$("cancel").onclick = endWhatIf;
$("train").onkeydown = ({ key }) => {
  if (key !== "Escape") return;
  if ($("what-if").hidden) closeTrain();
  else endWhatIf();
};
