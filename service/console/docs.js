// The OpenAPI description as a page, with nothing from other hosts.

import { $, html } from "./dom.js";

function type(schema = {}) {
  const name = schema.$ref?.split("/").at(-1);
  if (name) return [html("a", { href: `#${name}` }, name)];
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return choices.flatMap((each, index) => [index ? " or " : "", ...type(each)]);
  if (schema.items) return ["list of ", ...type(schema.items)];
  return [(schema.enum ?? [schema.const ?? schema.format ?? schema.type]).join(" | ")];
}

const body = (title, content = {}) =>
  Object.values(content).flatMap(({ schema, examples = {} }) => [
    html("p", {}, `${title}: `, type(schema)),
    ...Object.values(examples).map(({ value }) => html("pre", {}, JSON.stringify(value, null, 2))),
  ]);

const route = (path, method, { description, requestBody, responses }) =>
  html(
    "details",
    {},
    html("summary", {}, html("b", {}, `${method.toUpperCase()} ${path}`), ` ${description ?? ""}`),
    body("Body", requestBody?.content),
    body("Answer", Object.values(responses)[0].content),
    html("p", {}, `Statuses: ${Object.keys(responses).join(", ")}`),
  );

function model(name, { description, properties = {}, required = [] }) {
  const row = ([field, schema]) => {
    const cells = [field + (required.includes(field) ? "" : " (optional)"), type(schema), schema.description];
    return html("tr", {}, cells.map((cell) => html("td", {}, cell)));
  };
  return html("details", {}, html("summary", {}, html("b", {}, name), ` ${description ?? ""}`), html("table", { id: name }, Object.entries(properties).map(row)));
}

const { paths, components } = await (await fetch("openapi.json")).json();
for (const [path, methods] of Object.entries(paths)) {
  $("routes").append(...Object.entries(methods).map((each) => route(path, ...each)));
}
$("schemas").append(...Object.entries(components.schemas).map((each) => model(...each)));
