// Talking to the service.

import { $, setText } from "./dom.js";

// The service sends at least one event a second.
const DEAD_AFTER_MS = 5000;
const RETRY_MS = 1000;

export class Refusal extends Error {}

const headers = () => (sessionStorage.token ? { authorization: `Bearer ${sessionStorage.token}` } : {});

async function checked(response) {
  if (response.ok) return response;
  if (response.status === 401) askForToken(sessionStorage.token ? "That token is not known." : "");
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(problem.detail ?? response.statusText);
}

export async function call(method, path, body) {
  const json = body && { body: JSON.stringify(body), headers: { ...headers(), "content-type": "application/json" } };
  const signal = AbortSignal.timeout(2 * DEAD_AFTER_MS);
  const response = await checked(await fetch(path, { method, signal, headers: headers(), ...json }));
  return response.status === 204 ? null : response.json();
}

export async function upload(path, file) {
  return (await checked(await fetch(path, { method: "POST", headers: headers(), body: file }))).json();
}

export function askForToken(hint) {
  setText($("sign-in-hint"), hint);
  if (!$("sign-in").open) $("sign-in").showModal();
}

export const pause = (ms = RETRY_MS) => new Promise((resolve) => setTimeout(resolve, ms));

// Calls `onData` for each server-sent event, and throws when they stop.
// EventSource could not send the token, nor notice a connection that has gone silent.
export async function listen(path, onData) {
  const connection = new AbortController();
  let watchdog;
  const expectMore = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => connection.abort(), DEAD_AFTER_MS);
  };
  try {
    expectMore();
    const response = await checked(await fetch(path, { headers: headers(), signal: connection.signal }));
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let pending = ""; ; expectMore()) {
      const { value, done } = await reader.read();
      if (done) throw new Error("the stream has ended");
      const events = (pending + value).split("\n\n");
      pending = events.pop();
      const newest = events.at(-1);
      if (newest) onData(JSON.parse(newest.slice(newest.indexOf("data: ") + 6)));
    }
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}

// Runs what a button asks for, and shows why if it fails.
export async function act(action) {
  try {
    $("error").hidden = true;
    await action();
  } catch (error) {
    const cause = error instanceof TypeError || error.name === "TimeoutError" ? "No answer; it may not have been done" : "Not done";
    setText($("error"), `${cause}: ${error.message}`);
    $("error").hidden = false;
    pause(10_000).then(() => ($("error").hidden = true));
  }
}
