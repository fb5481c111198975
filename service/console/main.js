// Follows one line, and says so when what is shown cannot be trusted.

import { Refusal, askForToken, call, listen, pause } from "./api.js";
import { drawPhases, drawSums, drawTimeDistance, showHistory } from "./charts.js";
import { updateDemo, updateForms, wireForms, wireTabs } from "./controls.js";
import { $, setOptions, setText, timeOfDay } from "./dom.js";
import { Line } from "./line.js";
import { showOrder, showTargets } from "./order.js";
import { drawLine, showTrains } from "./schematic.js";

// A line on its events' clock cannot go stale by itself: with no events, its time stands still.
const STOPPED_AFTER_S = 10;
const REFRESH_MS = 2000;

let line, state;
let isDemo = false;

function warn(text) {
  setText($("banner"), text);
  $("banner").hidden = !text;
  document.body.classList.toggle("untrusted", Boolean(text));
}

function show(newest) {
  state = newest;
  const { status, as_of } = state.passing_order;
  const stopped = line.definition.clock === "events" && state.silent_s > STOPPED_AFTER_S;
  const silence = state.silent_s > STOPPED_AFTER_S ? `no events for ${Math.round(state.silent_s)} s. ` : "";
  warn(status === "stale" || stopped ? `⚠ STALE: ${silence}Hold nobody.` : "");
  setText($("status"), status === "ok" ? `● Live, ${state.policy.replace("_", " ")}` : "◌ Warming up");
  setText($("clock"), timeOfDay(as_of));
  showOrder(line, state);
  showTargets(line, state);
  showTrains(line, state);
  updateForms(state);
}

async function loadLine(id, role) {
  const definition = await call("GET", `v1/lines/${id}`);
  if (JSON.stringify(definition) === JSON.stringify(line?.definition)) return;
  line = new Line(id, definition);
  drawLine(line);
  wireForms(line, role === "dispatcher" || role === "admin");
}

async function listLines() {
  const ids = await call("GET", "v1/lines");
  setOptions($("line"), ids.map((id) => [id, `Line ${id}`]));
  return ids;
}

async function follow() {
  const { role } = await call("GET", "v1/me");
  if (role === "feed") return askForToken("A feed's token cannot open the console.");
  const ids = await listLines();
  const id = new URLSearchParams(location.search).get("line") ?? ids[0];
  if (!ids.includes(id)) return warn(id ? `⚠ There is no line ${id}.` : "No line yet: define one with PUT /v1/lines/ID.");
  $("line").value = id;
  await loadLine(id, role);
  isDemo = "/demo" in (await call("GET", "openapi.json")).paths;
  const edits = setInterval(() => Promise.all([loadLine(id, role), listLines()]).catch(() => {}), 5 * REFRESH_MS);
  try {
    await listen(`${line.path}/live`, (newest) => {
      const isFirst = !state;
      show(newest);
      if (isFirst) refreshPanel();
    });
  } finally {
    clearInterval(edits);
  }
}

// A failure here shows as a lost connection soon enough.
async function refreshPanel() {
  if (!state) return;
  const open = (panel) => !$(`${panel}-panel`).hidden;
  const get = (route) => call("GET", `${line.path}/${route}`);
  try {
    if (isDemo) await updateDemo();
    if (open("distance")) drawTimeDistance(line, await get("charts"));
    if (open("phases")) drawPhases(await get("charts"), state.estimate);
    if (open("sums")) drawSums(await get("history"), state.estimate.as_of);
    if (open("history")) showHistory(line, await get("history"));
  } catch (error) {
    console.warn(error);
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
wireTabs(refreshPanel);
setInterval(refreshPanel, REFRESH_MS);

for (;;) {
  try {
    if (!$("sign-in").open) await follow();
  } catch (error) {
    warn(error instanceof Refusal ? `⚠ NO ADVICE: ${error.message}` : "⚠ CONNECTION LOST: this advice is old. Reconnecting…");
  }
  await pause();
}
