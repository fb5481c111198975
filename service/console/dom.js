// Building the page. Text only ever goes in as text nodes, so names from feeds cannot be markup.

export const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const label = (x, y, text, style = "") => svg("text", { x, y, class: style }, text);

export const polyline = (points, style) => svg("polyline", { points: points.join(" "), class: `line ${style}` });

// Unchanged text is left alone, or a screen reader would announce it again.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Rebuilds only when `key` changes, which keeps the keyboard's focus and any open list.
export function rebuild(element, key, build) {
  const written = JSON.stringify(key);
  if (element.dataset.key !== written) element.replaceChildren(...build());
  element.dataset.key = written;
}

export function setOptions(select, options) {
  const chosen = select.value;
  rebuild(select, options, () => options.map(([value, text]) => html("option", { value }, text)));
  if (options.some(([value]) => String(value) === chosen)) select.value = chosen;
}

export const scale = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from || 1)) * (end - start);

// The service writes times in the line's own zone, which the browser's may not be.
export const timeOfDay = (time) => time?.slice(11, 19) ?? "";

export const secondsBetween = (start, end) => (Date.parse(end) - Date.parse(start)) / 1000;

export const minutes = (seconds) =>
  `${Math.floor(Math.round(seconds) / 60)}:${String(Math.round(seconds) % 60).padStart(2, "0")}`;
