// The tabs, the dispatcher's forms, and the demo's bar.

import { act, call } from "./api.js";
import { $, setOptions, setText } from "./dom.js";

const SPEEDS = [1, 5, 20, 60, 200];

export function wireTabs(onShow) {
  const tabs = [...document.querySelectorAll("[role=tab]")];
  const show = (chosen) => {
    for (const tab of tabs) {
      tab.ariaSelected = tab === chosen;
      tab.tabIndex = tab === chosen ? 0 : -1;
      $(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
    }
    onShow();
  };
  tabs.forEach((tab, index) => {
    tab.onclick = () => show(tab);
    tab.onkeydown = ({ key }) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
      if (!step) return;
      const next = tabs.at((index + step) % tabs.length);
      next.focus();
      show(next);
    };
  });
  show(tabs[0]);
}

function onSubmit(id, action) {
  $(id).onsubmit = (event) => {
    event.preventDefault();
    act(() => action($(id).elements, event.submitter?.value));
  };
}

function showFieldsInUse() {
  const { mode } = $("set-point-form").elements;
  for (const field of document.querySelectorAll("[data-mode]")) field.hidden = field.dataset.mode !== mode.value;
  const { type, train, branch } = $("override-form").elements;
  train.hidden = type.value === "close_branch";
  branch.hidden = !train.hidden;
}

export function wireForms(line, mayCommand) {
  setOptions($("override-form").elements.branch, [1, 2].map((part) => [part, line.partName(part)]));
  $("controls-panel").onchange = showFieldsInUse;
  for (const button of document.querySelectorAll("#controls-panel form:not(#what-if-form) button, #acknowledge")) {
    button.disabled = !mayCommand;
  }
  onSubmit("set-point-form", async ({ mode, frequency, profile }) => {
    let request = { mode: mode.value };
    if (mode.value === "frequency") request.trains_per_hour = frequency.valueAsNumber;
    if (mode.value === "demand") {
      if (!profile.files.length) throw new Error("choose a file made by fourche plan --set-point");
      request = JSON.parse(await profile.files[0].text());
    }
    await call("PUT", `${line.path}/set-point`, request);
  });
  onSubmit("policy-form", ({ name }) => call("PUT", `${line.path}/policy`, { name: name.value }));
  onSubmit("override-form", ({ type, train, branch, minutes }) => {
    const subject = train.hidden ? { branch: Number(branch.value) } : { train: train.value };
    return call("POST", `${line.path}/overrides`, { type: type.value, ...subject, expires_in_s: 60 * minutes.valueAsNumber });
  });
  onSubmit("what-if-form", async ({ train, delay }, question) => {
    setText($("verdict"), "");
    const late = { delays: [{ train: train.value, delay_s: delay.valueAsNumber }] };
    const verdict = await call("POST", `${line.path}/what-if`, question === "first" ? { order: [train.value] } : late);
    const order = verdict.order.map((slot) => slot.train).join(", ");
    setText($("verdict"), `Passengers would lose ${verdict.lost_s.toFixed(1)} s each, against ${verdict.planned_lost_s.toFixed(1)} s as planned. Order: ${order}.`);
  });
}

let shownSettings;

export function updateForms({ trains, policy, set_point: { mode, trains_per_hour } }) {
  const names = trains
    .filter(({ state }) => state !== "stabled")
    .map(({ train, label }) => [train, label ? `${label} (${train})` : train])
    .sort();
  for (const form of ["override-form", "what-if-form"]) setOptions($(form).elements.train, names);
  // Only on a change, so that a choice in the making is not undone.
  if (shownSettings !== `${policy} ${mode}`) {
    shownSettings = `${policy} ${mode}`;
    $("policy-form").elements.name.value = policy;
    $("set-point-form").elements.mode.value = mode;
    $("set-point-form").elements.frequency.value = trains_per_hour.toFixed(1);
    showFieldsInUse();
  }
}

export async function updateDemo() {
  const { controls, lost_s, twin_lost_s } = await call("GET", "demo");
  const change = (changes) => act(() => call("PUT", "demo", { ...controls, ...changes }).then(updateDemo));
  $("demo").hidden = false;
  setText($("score"), `Lost by each passenger: ${lost_s.toFixed(1)} s with advice, ${twin_lost_s.toFixed(1)} s on a twin with none`);
  setText($("feed"), controls.feeding ? "Stop the feed" : "Start the feed");
  setOptions($("speed"), [...new Set([...SPEEDS, controls.speed])].map((speed) => [speed, `${speed}×`]));
  if (document.activeElement !== $("speed")) $("speed").value = controls.speed;
  $("speed").onchange = () => change({ speed: Number($("speed").value) });
  $("feed").onclick = () => change({ feeding: !controls.feeding });
  for (const button of document.querySelectorAll("[data-incident]")) {
    button.onclick = () => act(() => call("POST", `demo/incidents/${button.dataset.incident}`));
  }
}
