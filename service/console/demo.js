// The bar that only `fourche demo` has.

import { act, call } from "./api.js";
import { $, setOptions, setText } from "./dom.js";

const SPEEDS = [1, 5, 20, 60, 200];

export async function updateDemo() {
  const { controls, lost_s, twin_lost_s, opening_share } = await call("GET", "demo");
  const change = (changes) => act(() => call("PUT", "demo", { ...controls, ...changes }).then(updateDemo));
  const score = `A passenger loses ${lost_s.toFixed(1)} s with advice, and ${twin_lost_s.toFixed(1)} s on a twin line run to a timetable.`;
  $("demo").hidden = false;
  setText($("score"), opening_share < 1 ? `Running ahead to the incident: ${Math.round(100 * opening_share)}%` : score);
  setText($("feed"), controls.feeding ? "Stop the feed" : "Start the feed");
  setOptions($("speed"), [...new Set([...SPEEDS, controls.speed])].map((speed) => [speed, `${speed}×`]));
  if (document.activeElement !== $("speed")) $("speed").value = controls.speed;
  $("speed").onchange = () => change({ speed: Number($("speed").value) });
  $("feed").onclick = () => change({ feeding: !controls.feeding });
  for (const button of document.querySelectorAll("[data-incident]")) {
    button.onclick = () => act(() => call("POST", `demo/incidents/${button.dataset.incident}`));
  }
}
