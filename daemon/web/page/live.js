// Runs the page on a daemon: it follows the event stream, and asks again for what is on show.
/* global byId, make, counted, words, linkTo, chosenSeries, showDetail, showPlaceholder */
/* global SeriesList, detailOfView, showGroup */
"use strict";

(() => {
  const EVENTS_SHOWN = 100;
  const EVENTS_RECALLED = 1000;
  const REFRESH_MS = 2000;
  const QUICK_MS = 250;

  /** @type {WatchEvent[]} Newest first. */
  let events = [];
  let news = false;
  let shownView = "";
  /** @type {GroupStatus[]} */
  let groups = [];

  /** @type {(ms: number) => Promise<void>} */
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

  /**
   * @param {string} path
   * @param {AbortSignal} [signal]
   * @returns {Promise<Response>}
   */
  async function ask(path, signal) {
    const token = sessionStorage.getItem("token");
    const response = await fetch(`api/v1/${path}`,
      { headers: token ? { Authorization: `Bearer ${token}` } : {}, signal });
    byId("panes").hidden = response.status === 401;
    byId("sign-in").hidden = response.status !== 401;
    if (response.ok || response.status === 404) return response;
    throw new Error(response.status === 401 ? "" : (await response.json()).error);
  }

  /**
   * @param {SeriesStatus} status
   * @returns {ListEntry}
   */
  function entryOf(status) {
    const { series, state, stale, verdict, breaks, confirming, incidents } = status;
    const notes = [words(stale ? "stale" : verdict || state), breaks && counted(breaks, "break"),
      !stale && status.verdict_time && `verdict of ${status.verdict_time}`];
    if (incidents.length) notes.unshift(counted(incidents.length, "open incident"));
    else if (confirming) notes.push("waiting on a change");
    return { name: series, note: notes.filter(Boolean).join(" · ") };
  }

  const list = new SeriesList(async (contains, broken, limit) => {
    const query = new URLSearchParams({ contains, broken: `${broken}`, limit: `${limit}` });
    const found = await (await ask(`series?${query}`)).json();
    const own = groups
      .filter((group) => group.name.toLowerCase().includes(contains.toLowerCase()))
      .filter((group) => !broken || group.breaks)
      .map(({ name, members }) => ({ name, note: `group of ${members}` }));
    return { entries: [...own, ...found.series.map(entryOf)], matches: found.matches };
  });

  function showEvents() {
    const wanted = events.filter(({ kind }) => kind !== "ready" || byId("all-kinds").checked);
    byId("events").replaceChildren(...wanted.slice(0, EVENTS_SHOWN).map((event) => {
      const state = event.incident ? ` ${event.incident.state}` : "";
      const kind = make("span", `tag ${event.kind}${state}`, event.kind + state);
      const heading = make("small", "", kind, ` ${event.time}`);
      return make("li", "", linkTo(event.series, heading, event.message));
    }));
  }

  async function showSeries() {
    const name = chosenSeries();
    if (!name) {
      showPlaceholder("No series yet. Send some with: breakwatch feed FILE.csv");
      return;
    }
    const kind = groups.some((group) => group.name === name) ? "groups" : "series";
    const response = await ask(`${kind}/?${new URLSearchParams({ name })}`);
    const text = await response.text();
    const breaks = events.filter((event) => event.kind === "group_break" && event.series === name);
    if (name !== chosenSeries() || text + breaks.length === shownView) return;
    shownView = text + breaks.length;
    byId("group").hidden = true;
    if (response.ok && kind === "groups") showGroup(JSON.parse(text), breaks);
    else if (response.ok) showDetail(detailOfView(JSON.parse(text)));
    else showPlaceholder(`There is no series named ${name}.`);
  }

  async function refresh() {
    let trouble = "";
    try {
      const status = await (await ask("status")).json();
      trouble = status.store_error || "";
      groups = status.groups;
      byId("summary").textContent = [counted(status.series_count, "series"),
        counted(status.accepted, "observation"), counted(status.last_seq, "event"),
        status.open_incidents && counted(status.open_incidents, "open incident"),
      ].filter(Boolean).join(" · ");
      const [first] = await list.refresh();
      if (first && !chosenSeries()) location.replace(`#${encodeURIComponent(first.name)}`);
      await showSeries();
    } catch (error) {
      const { name, message } = /** @type {Error} */ (error);
      trouble = name === "TypeError" ? "The daemon does not answer." : message;
    }
    byId("trouble").textContent = trouble;
    byId("trouble").hidden = !trouble;
  }

  // EventSource cannot send a token. The daemon speaks every few seconds, so silence is a fault.
  async function follow() {
    const { last_seq: last } = await (await ask("status")).json();
    const stop = new AbortController();
    const since = Math.max(last - EVENTS_RECALLED, 0);
    const { body } = await ask(`events/stream?since=${since}`, stop.signal);
    if (!body) return;
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    byId("connection").textContent = "● live";
    byId("connection").className = "live";
    events = [];
    for (let rest = ""; ;) {
      const watchdog = setTimeout(() => stop.abort(), 15000);
      const { value, done } = await reader.read();
      clearTimeout(watchdog);
      if (done) return;
      const blocks = (rest + value).split("\n\n");
      rest = blocks.pop() || "";
      const arrived = blocks.filter((block) => /^id: \d+\ndata:/.test(block))
        .map((block) => JSON.parse(block.slice(block.indexOf("{"))));
      events = [...arrived.reverse(), ...events].slice(0, EVENTS_RECALLED);
      news = news || arrived.length > 0;
    }
  }

  async function keepFollowing() {
    for (;;) {
      await follow().catch(() => {});
      byId("connection").textContent = "○ not connected";
      byId("connection").className = "";
      await pause(1000);
    }
  }

  // However many events come, the page is drawn only a few times a second.
  async function keepRefreshing() {
    for (let waited = REFRESH_MS; ; waited += QUICK_MS) {
      if (!document.hidden && (news || waited >= REFRESH_MS)) {
        if (news) showEvents();
        [news, waited] = [false, 0];
        await refresh();
      }
      await pause(QUICK_MS);
    }
  }

  byId("feed").hidden = false;
  byId("all-kinds").addEventListener("input", showEvents);
  byId("sign-in").addEventListener("submit", (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", byId("token").value.trim());
    refresh();
  });
  window.addEventListener("hashchange", refresh);
  keepFollowing();
  keepRefreshing();
})();
