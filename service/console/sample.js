// The sample line, and its recorded morning, which this page replays.

import { call, pause } from "./api.js";

export const SAMPLE_ID = "sample";
const SPEED = 20;
const TICK_MS = 250;
// The first trains have to be found before there is advice.
const SKIPPED_MS = 20 * 60_000;
const DAY_MS = 86_400_000;
const PATH = `v1/lines/${SAMPLE_ID}`;

const sample = (name) => fetch(`samples/${name}`);

export async function defineSample() {
  // The recording's times have no offset, so in UTC they are shown as they are written.
  await call("PUT", PATH, { ...(await (await sample("line.json")).json()), clock: "events", timezone: "UTC" });
}

export async function replaySample() {
  const [, ...rows] = (await (await sample("events.csv")).text()).trim().split(/\r?\n/);
  const events = rows
    .map((row) => row.split(","))
    .flatMap(([date, train, node, ...times]) =>
      ["arrival", "departure"].flatMap((type, index) => (times[index] ? [{ at: Date.parse(`${date}T${times[index]}Z`), train, node, type }] : [])),
    )
    .sort((one, another) => one.at - another.at);
  // A line's clock never goes back, so a second replay is on a later day.
  const { as_of } = await call("GET", `${PATH}/estimate`);
  const shift = as_of ? Math.max(Math.ceil((Date.parse(as_of) - events[0].at) / DAY_MS), 0) * DAY_MS : 0;
  const dated = ({ at, ...fields }) => ({ time: new Date(at + shift).toISOString(), ...fields });
  for (let now = events[0].at + SKIPPED_MS; events.length; now += SPEED * TICK_MS) {
    const due = events.splice(0, events.findLastIndex(({ at }) => at <= now) + 1);
    await call("POST", `${PATH}/events`, [...due, { at: now, type: "heartbeat" }].map(dated));
    await pause(TICK_MS);
  }
}
