// The first screen of an empty service: the sample line, or an upload.

import { act, call, upload } from "./api.js";
import { $, html, onSubmit, setText } from "./dom.js";
import { SAMPLE_ID, defineSample } from "./sample.js";

const open = (fields) => (location.search = new URLSearchParams(fields));

export function showWelcome(ids, mayDefine) {
  $("welcome").hidden = false;
  for (const control of document.querySelectorAll("[data-defines]")) control.disabled = !mayDefine;
  if (!mayDefine) setText($("upload-status"), "Only an admin's token can add a line.");
  $("sample").onclick = () =>
    act(async () => {
      const isOwn = ids.includes(SAMPLE_ID) && (await call("GET", `v1/lines/${SAMPLE_ID}`)).clock !== "events";
      if (isOwn) throw new Error(`a live line already has the id ${SAMPLE_ID}`);
      await defineSample();
      open({ line: SAMPLE_ID, replay: "" });
    });
  $("upload").onchange = () => $("upload").files.length && read($("upload").files[0], []);
}

async function read(file, routes) {
  $("define-form").hidden = true;
  $("ys").replaceChildren();
  setText($("upload-status"), `Reading ${file.name}…`);
  try {
    const { line, notes, ys } = await upload(`v1/imports?${new URLSearchParams([["name", file.name], ...routes.map((each) => ["route", each])])}`, file);
    if (line) return offer(line, notes, file.name);
    if (ys.length === 1) return read(file, ys[0].routes);
    setText($("upload-status"), ys.length ? "Choose a line:" : "No route of this timetable is a straight line or a Y, alone or with one other.");
    const choice = (y) => html("li", {}, html("button", { onclick: () => read(file, y.routes) }, `${y.routes.join(" and ")}: ${y.summary}`));
    $("ys").replaceChildren(...ys.map(choice));
  } catch (error) {
    setText($("upload-status"), `It cannot be used: ${error.message}`);
  }
}

function offer(line, notes, fileName) {
  const form = $("define-form");
  const stations = (segments) => [...new Set(segments.filter((each) => each.dwell_s).map((each) => each.name ?? each.node))].join(", ");
  const branches = line.branches ?? [];
  const parts = [`${branches.length ? "Trunk" : "Stations"}: ${stations(line.trunk)}.`, ...branches.map((each, index) => `${each.name ?? `Branch ${index + 1}`}: ${stations(each.segments)}.`)];
  setText($("upload-status"), "Check what was read:");
  $("import-notes").replaceChildren(...[...parts, ...notes].map((note) => html("li", {}, note)));
  // A table has no zone, and UTC is what a line gets when nobody has said.
  const isUnsaid = !line.timezone || line.timezone === "UTC";
  form.elements.zone.value = isUnsaid ? Intl.DateTimeFormat().resolvedOptions().timeZone : line.timezone;
  $("zones").replaceChildren(...Intl.supportedValuesOf("timeZone").map((value) => html("option", { value })));
  form.elements.line.value = (line.name ?? fileName.replace(/\.\w+$/, "")).normalize("NFD").replace(/\p{M}/gu, "").replace(/[^A-Za-z0-9]+/g, "-").replace(/^-|-$/g, "").slice(0, 64);
  form.hidden = false;
  onSubmit(form, ({ line: id, zone }) =>
    act(async () => {
      if ((await call("GET", "v1/lines")).includes(id.value)) throw new Error(`a line already has the id ${id.value}; choose another`);
      await call("PUT", `v1/lines/${id.value}`, { ...line, timezone: zone.value.trim() });
      open({ line: id.value });
    }),
  );
}
