// Runs the page on a daemon: it asks again and again for what is on show.
/* global byId, counted, words, chosen, showOnly, showDetail, showPlaceholder, SeriesList */
/* global ask, Refusal, token, setToken, detailOfView, showGroup, Overview, Log, showFeed */
"use strict";

(() => {
  const REFRESH_MS = 1000;
  const overview = new Overview();
  const feed = new Log();
  const incidents = new Log();
  /** @type {DaemonStatus} */
  let status = { series_count: 0, accepted: 0, groups: [] };
  let mayAccept = false;
  let lastHeard = "";
  let again = false;
  /** Cuts the pause between two refreshes short. */
  let wake = () => {};

  const searched = () => byId("search").value.replace(/\s+/g, " ").trim();

  function hurry() {
    again = true;
    wake();
  }

  /**
   * @param {SeriesStatus} series
   * @returns {ListEntry}
   */
  function entryOf(series) {
    const { state, stale, verdict, breaks, confirming, incidents: open } = series;
    const notes = [words(stale ? "stale" : verdict || state), breaks && counted(breaks, "break"),
      !stale && series.verdict_time && `verdict of ${series.verdict_time}`];
    if (open.length) notes.unshift(counted(open.length, "open incident"));
    else if (confirming) notes.push("waiting on a change");
    return { name: series.series, note: notes.filter(Boolean).join(" · "), ill: open.length > 0 };
  }

  const list = new SeriesList(async (search, broken, limit) => {
    const found = await ask("series", { search, broken, limit });
    const parts = search.toLowerCase().split(/[ *]+/);
    const groups = status.groups
      .filter((group) => parts.every((part) => group.name.toLowerCase().includes(part)))
      .filter((group) => !broken || group.breaks)
      .map(({ name, members, open_incidents: open }) => (
        { name, group: true, note: `group of ${members}`, ill: open > 0 }));
    return { entries: [...groups, ...found.series.map(entryOf)], matches: found.matches };
  }, hurry);

  async function showOverview() {
    const search = searched();
    await Promise.all([overview.refresh(search), incidents.refresh({ kind: "incident", search })]);
    const draw = () => {
      if (chosen().name) return;
      showOnly("overview", "");
      overview.show(incidents.events, search !== "", mayAccept);
    };
    if (!status.series_count && !incidents.events.length) {
      showPlaceholder("No series yet. Send some with: breakwatch feed FILE.csv");
      return;
    }
    draw();
    await overview.fetchCharts();
    draw();
  }

  async function showChosen() {
    const { hash } = location;
    const { name, group } = chosen();
    if (!name) return showOverview();
    const view = group ? null : await ask("series/", { name });
    const members = view ? null : await ask("groups/", { name });
    if (hash !== location.hash) return undefined;
    if (view) return showDetail(detailOfView(view, mayAccept));
    if (members) return showGroup(members, mayAccept);
    return showPlaceholder(`There is no ${group ? "group" : "series"} named ${name}.`);
  }

  /** @param {Error | null} trouble */
  function showConnection(trouble) {
    const refused = trouble instanceof Refusal;
    const since = lastHeard && ` What you see is as of ${lastHeard}.`;
    const banner = trouble && !refused ? trouble.message + since : status.store_error || "";
    if (refused && token()) {
      byId("refusal").textContent = trouble.message;
      setToken("");
    }
    if (refused || !trouble) {
      byId("sign-in").hidden = !refused;
      byId("panes").hidden = byId("search").hidden = byId("summary").hidden = refused;
    }
    byId("sign-out").hidden = !token();
    byId("trouble").hidden = !banner;
    byId("connection").className = trouble ? "" : "live";
    for (const [id, text] of [["trouble", banner],
      ["connection", refused ? "" : trouble ? "○ not connected" : "● live"]]) {
      if (byId(id).textContent !== text) byId(id).textContent = text;
    }
  }

  async function refresh() {
    [status, { manage: mayAccept }] = await Promise.all([ask("status"), ask("rights")]);
    lastHeard = new Date().toLocaleTimeString();
    byId("panes").hidden = false;
    byId("summary").textContent = [counted(status.series_count, "series"),
      counted(status.accepted, "observation")].join(" · ");
    await Promise.all([showChosen(), list.refresh(),
      feed.refresh({ kind: byId("kinds").value, search: searched() }).then(() => showFeed(feed))]);
  }

  async function keepRefreshing() {
    for (;;) {
      again = false;
      const asked = token();
      const trouble = await refresh().then(() => null, (error) => error);
      if (asked === token()) showConnection(trouble);
      // A hidden tab waits to be looked at.
      await new Promise((resolve) => {
        wake = () => resolve(undefined);
        if (again || !document.hidden) setTimeout(wake, again ? 0 : REFRESH_MS);
      });
    }
  }

  /** @param {HTMLElement} button */
  async function press(button) {
    const { accept, fold } = button.dataset;
    if (fold && !overview.unfolded.delete(fold)) overview.unfolded.add(fold);
    if (button.id === "more-open") overview.shown *= 3;
    if (button.id === "older") feed.wanted = feed.events.length + 100;
    if (button.id === "sign-out") setToken("");
    if (accept && confirm(`Take ${accept} as it is now for the new normal?`)) {
      await ask("accept", { series: accept }, "POST").catch((error) => alert(error.message));
    }
    hurry();
  }

  byId("feed").hidden = false;
  byId("sign-in").addEventListener("submit", (event) => {
    event.preventDefault();
    setToken(byId("token").value.trim());
    byId("token").value = byId("refusal").textContent = "";
    hurry();
  });
  document.addEventListener("click", ({ target }) => {
    if (target instanceof HTMLButtonElement) press(target);
  });
  byId("kinds").addEventListener("input", hurry);
  document.addEventListener("visibilitychange", hurry);
  window.addEventListener("hashchange", hurry);
  keepRefreshing();
})();
