// Building the page. Text only ever goes in as text nodes, so names from feeds cannot be markup.

export const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element[name] = value;
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const row = (...cells) => html("tr", {}, cells.map((cell) => (cell instanceof HTMLTableCellElement ? cell : html("td", {}, cell))));

export const classes = (...names) => names.filter(Boolean).join(" ");

export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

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

// One child for each item, kept from one call to the next, so that a press is never lost.
export function keepChildren(parent, items, keyOf, create, update) {
  const known = new Map([...parent.children].map((child) => [child.dataset.key, child]));
  const wanted = new Set(items.map(keyOf));
  known.forEach((child, key) => wanted.has(key) || child.remove());
  const focused = document.activeElement;
  items.forEach((item, index) => {
    const child = known.get(keyOf(item)) ?? create(item);
    child.dataset.key = keyOf(item);
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
    update(child, item);
  });
  if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
}

export function setOptions(select, options) {
  const chosen = select.value;
  rebuild(select, options, () => options.map(([value, text]) => html("option", { value }, text)));
  if (options.some(([value]) => String(value) === chosen)) select.value = chosen;
}

export function onSubmit(form, action) {
  form.onsubmit = (event) => {
    event.preventDefault();
    action(form.elements);
  };
}

// Shows a dialog's form, and passes its fields on once it is sent.
export function ask(dialog, action) {
  dialog.querySelector("form").reset();
  dialog.querySelector("[data-cancels]").onclick = () => dialog.close();
  onSubmit(dialog.querySelector("form"), (fields) => {
    dialog.close();
    action(fields);
  });
  dialog.showModal();
}
