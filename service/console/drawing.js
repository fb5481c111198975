// What the map and the charts share.

import { svg } from "./dom.js";

const ruler = document.createElement("canvas").getContext("2d");

export const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from || 1)) * (end - start);

export const label = (x, y, text, style = "") => svg("text", { x, y, class: style }, text);

export const polyline = (points, style) => svg("polyline", { points: points.join(" "), class: `line ${style}` });

export function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

// The places nearest to the `wanted` ones, which ascend, that are `step` apart and within bounds.
export function spread(wanted, step, least, most) {
  const groups = [];
  const start = ({ sum, count }) => Math.max(Math.min(sum / count - ((count - 1) * step) / 2, most - (count - 1) * step), least);
  for (const place of wanted) {
    let group = { sum: place, count: 1 };
    while (groups.length && start(groups.at(-1)) + groups.at(-1).count * step > start(group)) {
      const before = groups.pop();
      group = { sum: before.sum + group.sum, count: before.count + group.count };
    }
    groups.push(group);
  }
  return groups.flatMap((group) => Array.from({ length: group.count }, (_, index) => start(group) + index * step));
}

// One direction's trains on one part, from the top of the page down. The service lists the front first.
export function downThePage(placed, isDown) {
  const own = placed.filter((each) => each.isDown === isDown);
  return (isDown ? own.reverse() : own).sort((one, another) => one.y - another.y);
}
