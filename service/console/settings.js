// The set point and the policy.

import { act, call } from "./api.js";
import { $, onSubmit } from "./dom.js";

let shown;

function showFieldsInUse() {
  const { mode } = $("set-point-form").elements;
  for (const field of document.querySelectorAll("[data-mode]")) field.hidden = field.dataset.mode !== mode.value;
}

async function requestIn({ mode, frequency, profile }) {
  if (mode.value === "frequency") return { mode: mode.value, trains_per_hour: frequency.valueAsNumber };
  if (mode.value !== "demand") return { mode: mode.value };
  if (!profile.files.length) throw new Error("choose a file made by fourche plan --set-point");
  return JSON.parse(await profile.files[0].text());
}

export function wireSettings(line) {
  $("settings-panel").onchange = showFieldsInUse;
  onSubmit($("set-point-form"), (fields) => act(async () => call("PUT", `${line.path}/set-point`, await requestIn(fields))));
  onSubmit($("policy-form"), ({ name }) => act(() => call("PUT", `${line.path}/policy`, { name: name.value })));
}

export function showSettings({ policy, set_point: { mode, trains_per_hour } }) {
  // Only on a change, so that a choice in the making is not undone.
  if (shown === `${policy} ${mode}`) return;
  shown = `${policy} ${mode}`;
  $("policy-form").elements.name.value = policy;
  $("set-point-form").elements.mode.value = mode;
  $("set-point-form").elements.frequency.value = trains_per_hour.toFixed(1);
  showFieldsInUse();
}
