// Follows one line, and says so when what is shown cannot be trusted.

import { showAlarms, soundOnce } from "./alarms.js";
import { Refusal, act, askForToken, call, listen, pause } from "./api.js";
import { updateDemo } from "./demo.js";
import { drawBoard, showBoard } from "./departures.js";
import { $, setOptions, setText } from "./dom.js";
import { showFigures, showNotices, showPaces } from "./figures.js";
import { showHistory } from "./history.js";
import { Line } from "./line.js";
import { drawLine, showTrains } from "./map.js";
import { showOrder } from "./order.js";
import { SAMPLE_ID, replaySample } from "./sample.js";
import { showSettings, wireSettings } from "./settings.js";
import { isOpen, wireTabs } from "./tabs.js";
import { drawTimeDistance } from "./time_distance.js";
import { followTrain, refreshTrain } from "./train.js";
import { drawPhases, drawSums } from "./trends.js";
import { showWelcome } from "./welcome.js";
import { dateOf, duration, namer, timeOfDay, withoutCommonStart } from "./words.js";

// A line on its events' clock cannot go stale by itself: with no events, its time stands still.
const STOPPED_AFTER_S = 10;
const REFRESH_MS = 2000;
const POLICIES = { lookahead: "looking ahead", feedback: "feedback", first_come: "first come, first served", alternation: "strictly in turn" };

const query = new URLSearchParams(location.search);
let line, state, terminal, replay;
let [isDemo, mayCommand] = [false, false];

function warn(text) {
  if (text && $("banner").hidden && state) soundOnce(`banner ${Date.now()}`);
  setText($("banner"), text);
  $("banner").hidden = !text;
  document.body.classList.toggle("untrusted", Boolean(text));
}

function show(newest) {
  const nameOf = namer(newest.trains);
  const brief = withoutCommonStart(newest.trains.map(({ train }) => nameOf(train)));
  state = { ...newest, nameOf, briefNameOf: (train) => brief(nameOf(train)), mayCommand };
  const { status, as_of } = state.passing_order;
  const isReplay = line.definition.clock === "events";
  const isSilent = state.silent_s > STOPPED_AFTER_S;
  const silence = isSilent ? `no events for ${duration(state.silent_s)}. ` : "";
  warn(status === "stale" || (isReplay && isSilent) ? `⚠ STALE: ${silence}Hold nobody.` : "");
  const source = isReplay && !isDemo ? "Replaying" : "Live";
  setText($("status"), status === "ok" ? `● ${source}, ${line.hasJunction || state.policy === "lookahead" ? POLICIES[state.policy] : "holding no train"}` : "◌ Warming up: not all trains are known yet");
  setText($("clock"), timeOfDay(as_of));
  setText($("date"), isReplay && as_of ? (isDemo ? "Simulation" : `Replay of ${dateOf(as_of)}`) : "");
  showAlarms(line, state.alarms.filter(({ node }) => !terminal || node === terminal));
  followTrain(line, state);
  showBoard(line, state);
  if (terminal) return;
  showOrder(line, state);
  showSettings(state);
  showOpenView();
}

function showOpenView() {
  if (!state || terminal) return;
  if (isOpen("paces")) showPaces(line, state);
  if (!isOpen("map")) return;
  showFigures(line, state);
  showNotices(line, state);
  showTrains(line, state);
}

// What the live stream does not bring. A failure here shows as a lost connection soon enough.
async function fetchOpenView() {
  if (!state || terminal) return;
  const get = (route) => call("GET", `${line.path}/${route}`);
  try {
    if (isDemo) await updateDemo();
    await refreshTrain();
    if (isOpen("distance")) drawTimeDistance(line, state, await get("charts"));
    if (isOpen("history")) showHistory(line, state, await get("history"));
    if (isOpen("trends")) {
      drawSums(line, await get("history"), state.estimate);
      drawPhases(await get("charts"), state.estimate);
    }
  } catch (error) {
    console.warn(error);
  }
}

async function loadLine(id) {
  const definition = await call("GET", `v1/lines/${id}`);
  if (JSON.stringify(definition) === JSON.stringify(line?.definition)) return;
  const loaded = new Line(id, definition);
  terminal = query.has("terminal") ? terminalCalled(loaded, query.get("terminal")) : undefined;
  line = loaded;
  document.title = `${terminal ? line.stationName(terminal) : (definition.name ?? id)} – Fourche`;
  document.body.classList.toggle("one-terminal", Boolean(terminal));
  document.body.classList.toggle("no-junction", !line.hasJunction);
  $("home").search = new URLSearchParams({ line: id });
  $("paces-tab").hidden = !definition.regulation;
  drawLine(line);
  drawBoard(line, terminal ? [terminal] : line.terminals);
  wireSettings(line);
  for (const control of document.querySelectorAll("[data-commands]")) control.disabled = !mayCommand;
  $("desk").hidden = false;
}

function terminalCalled(loaded, wanted) {
  const names = (node) => [node, loaded.stationName(node), ...(loaded.nodes.get(node).segment.aliases ?? [])];
  const found = loaded.terminals.find((node) => names(node).includes(wanted));
  if (!found) throw new Refusal(`${wanted} is not a terminal of this line. It has ${loaded.terminals.join(", ") || "none"}.`);
  return found;
}

async function listLines() {
  const ids = await call("GET", "v1/lines");
  setOptions($("line"), ids.map((id) => [id, `Line ${id}`]));
  $("line").hidden = !ids.length;
  return ids;
}

async function follow() {
  const { role } = await call("GET", "v1/me");
  if (role === "feed") return askForToken("A feed's token cannot open the console.");
  mayCommand = role === "dispatcher" || role === "admin";
  const ids = await listLines();
  const id = query.get("line") ?? ids[0];
  if (!id || query.has("add")) {
    warn("");
    return showWelcome(ids, role === "admin");
  }
  $("welcome").hidden = true;
  if (!ids.includes(id)) return warn(`⚠ There is no line ${id}.`);
  $("line").value = id;
  await loadLine(id);
  isDemo = "/demo" in (await call("GET", "openapi.json")).paths && id === (await call("GET", "demo")).line;
  if (id === SAMPLE_ID && query.has("replay") && line.definition.clock === "events") replay ??= act(replaySample);
  const edits = setInterval(() => Promise.all([loadLine(id), listLines()]).catch(() => {}), 5 * REFRESH_MS);
  try {
    await listen(`${line.path}/live`, (newest) => {
      const isFirst = !state;
      show(newest);
      if (isFirst) fetchOpenView();
    });
  } finally {
    clearInterval(edits);
  }
}

$("line").onchange = () => (location.search = new URLSearchParams({ line: $("line").value }));
$("sign-in").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.token = event.target.elements.token.value.trim();
  location.reload();
};
$("sign-out").hidden = !sessionStorage.token;
$("sign-out").onclick = () => {
  sessionStorage.clear();
  location.reload();
};
wireTabs(() => [showOpenView(), fetchOpenView()]);
addEventListener("resize", showOpenView);
setInterval(fetchOpenView, REFRESH_MS);

for (;;) {
  try {
    if (!$("sign-in").open) await follow();
  } catch (error) {
    if (!(error instanceof Refusal)) console.warn(error);
    warn(error instanceof Refusal ? `⚠ NO ADVICE: ${error.message}` : "⚠ CONNECTION LOST: this advice is old. Reconnecting…");
  }
  await pause();
}
