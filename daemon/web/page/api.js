// Asks the daemon, and turns whatever goes wrong into a sentence.
/* exported ask, Refusal, token, setToken */
"use strict";

/** The daemon wants another token. */
class Refusal extends Error {}

/** @returns {string} */
function token() {
  return sessionStorage.getItem("token") || "";
}

/** @param {string} text Empty to sign out. */
function setToken(text) {
  sessionStorage.setItem("token", text);
}

/**
 * @param {string} path
 * @param {Record<string, string | number | boolean>} [query]
 * @param {string} [method]
 * @returns {Promise<any>} The reply, or null if the daemon has no such thing.
 */
async function ask(path, query = {}, method = "GET") {
  const PATIENCE_MS = 5000;
  // A header cannot hold anything else, and fetch would fail as if the daemon were down.
  if (/[^\x20-\x7e]/.test(token())) {
    throw new Refusal("That token has a character that no token has, such as a curly quote.");
  }
  const parameters = new URLSearchParams(Object.entries(query).map(([k, v]) => [k, String(v)]));
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), PATIENCE_MS);
  let response;
  let text;
  try {
    response = await fetch(`api/v1/${path}?${parameters}`, {
      method, headers: token() ? { Authorization: `Bearer ${token()}` } : {}, signal: stop.signal,
    });
    text = await response.text();
  } catch (failure) {
    throw new Error("The daemon does not answer.");
  } finally {
    clearTimeout(timer);
  }
  if (!(response.headers.get("Content-Type") || "").includes("json")) {
    throw new Error(`The daemon does not answer (the proxy says ${response.status}).`);
  }
  const body = JSON.parse(text);
  if (response.ok) return body;
  if (response.status === 404) return null;
  if (response.status === 401) throw new Refusal(token() ? "That token is wrong." : "");
  const Kind = response.status === 403 && token() && method === "GET" ? Refusal : Error;
  throw new Kind(`The daemon says: ${body.error}.`);
}
