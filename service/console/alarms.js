// What needs a person now, and the sound that says so.

import { act, call } from "./api.js";
import { $, setText } from "./dom.js";

const REMEMBERED = 200;

const sounded = new Set();
let audio;

export function showAlarms(line, alarms) {
  const unseen = alarms.filter((each) => !each.acknowledged);
  const first = unseen[0] ?? alarms[0];
  $("alarm").hidden = !first;
  if (!first) return;
  const others = alarms.length > 1 ? ` (${alarms.length - 1} more)` : "";
  setText($("alarm-text"), first.text + others);
  $("alarm").className = unseen.length ? "" : "seen";
  $("acknowledge").hidden = !unseen.length;
  $("acknowledge").onclick = () => act(() => call("POST", `${line.path}/acknowledgements`, { train: first.train, alarm: first.id }));
  for (const { id } of unseen) soundOnce(id);
}

export function soundOnce(id) {
  if (sounded.has(id)) return;
  sounded.add(id);
  if (sounded.size > REMEMBERED) sounded.delete(sounded.values().next().value);
  // Apart from the caller, so that a fault in the sound hides no warning.
  setTimeout(chime);
}

function chime() {
  if (localStorage.sound !== "on") return;
  audio ??= new AudioContext();
  [880, 660].forEach((hertz, index) => {
    const tone = new OscillatorNode(audio, { frequency: hertz });
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.2 * index);
    tone.stop(audio.currentTime + 0.2 * index + 0.18);
  });
}

// A browser plays nothing until the page has been touched, so the button does not claim to be on.
function showSound() {
  const isOn = localStorage.sound === "on" && navigator.userActivation?.hasBeenActive !== false;
  $("sound").ariaPressed = isOn;
  setText($("sound"), isOn ? "Sound on" : "Sound off");
}

$("sound").onclick = () => {
  localStorage.sound = $("sound").ariaPressed === "true" ? "off" : "on";
  chime();
};
addEventListener("click", showSound);
showSound();
