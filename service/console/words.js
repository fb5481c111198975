// Times, trains and places, as a dispatcher would say them.

// The service writes times in the line's own zone, which the browser's may not be.
export const timeOfDay = (time) => time?.slice(11, 19) ?? "";

export const dateOf = (time) =>
  new Date(`${time.slice(0, 10)}T12:00Z`).toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });

export const secondsBetween = (start, end) => (Date.parse(end) - Date.parse(start)) / 1000;

export const minutes = (seconds) =>
  `${Math.floor(Math.round(seconds) / 60)}:${String(Math.round(seconds) % 60).padStart(2, "0")}`;

export const duration = (seconds) => (seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);

// A train goes by its label, if no other has the same.
export function namer(trains) {
  const labels = trains.map((each) => each.label);
  const isOwn = (label) => label && labels.indexOf(label) === labels.lastIndexOf(label);
  const names = new Map(trains.map(({ train, label }) => [train, isOwn(label) ? label : train]));
  return (train) => names.get(train) ?? train;
}

// Ids tend to differ at their ends.
export const shortened = (name, length) => (name.length > length ? `…${name.slice(1 - length)}` : name);

// Where every name starts alike, as in R-5473A826 and R-5473AC39, the rest tells them apart.
export function withoutCommonStart(names) {
  let length = 0;
  while (names.length > 1 && names.every((name) => name.length > length + 4 && name[length] === names[0][length])) length++;
  return (name) => (length > 2 ? `…${name.slice(length)}` : name);
}

export function placeOf(line, { node, standing }) {
  const stop = line.nextStop(node);
  return `${standing && stop === node ? "at" : "on its way to"} ${line.stationName(stop)}`;
}

export const standFor = (advice) => `${Math.round(advice.dwell_s)} s${advice.close_doors ? ", then close the doors" : ""}`;
