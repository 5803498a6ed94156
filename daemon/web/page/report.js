// Runs the page on the analyses that `breakwatch analyze --html` has put into it.
/* global byId, counted, words, chosen, showDetail, showPlaceholder, SeriesList */
"use strict";

(() => {
  /** @type {AnalysisReport} */
  const report = JSON.parse(byId("report").textContent || "");

  /**
   * @param {{analysis: Analysis, data: SeriesView, logged: boolean}} series
   * @returns {Detail}
   */
  function detailOf({ analysis, data, logged }) {
    const facts = [
      ["Verdict", words(analysis.verdict)],
      ["Observations", String(analysis.observations)],
      ["Transform", logged ? "log" : ""],
      ["Season", analysis.season ? counted(analysis.season, "observation") : ""],
      ["Variance changes", analysis.variance_break_times.join(", ")],
      ["Outliers", analysis.outlier_times.join(", ")],
    ];
    return {
      name: analysis.series,
      verdict: analysis.message,
      health: [],
      incidents: [],
      data,
      logged,
      segments: analysis.segments,
      breaks: analysis.breaks.map((found) => ({
        ...found,
        note: `The ${found.change}; ${found.significant ? "" : "not "}significant.`,
        faint: !found.significant,
      })),
      outliers: analysis.outlier_times.map((time) => data.times.indexOf(time)),
      forecast: analysis.forecast || [],
      halfLife: analysis.half_life,
      facts: facts.filter(([, text]) => text),
      detectors: [],
      alarm: [],
      tests: analysis.tests,
    };
  }

  const entries = [
    ...report.series.map(({ analysis: { series, verdict, breaks } }) => {
      const { length } = breaks.filter(({ significant }) => significant);
      return { name: series, note: `${words(verdict)} · ${counted(length, "break")}`, length };
    }),
    ...report.failures.map(({ series }) => (
      { name: series, note: "could not be analyzed", ill: true, length: 0 }))];

  /** @type {SeriesList} */
  const list = new SeriesList(async (search, broken, limit) => {
    const terms = search.split(" ").map((term) => new RegExp(
      term.replace(/[.+^${}()|[\]\\]/g, "\\$&").replace(/\*/g, ".*").replace(/\?/g, "."), "i"));
    const found = entries.filter(({ name, length }) => (
      terms.every((term) => term.test(name)) && (!broken || length)));
    return { entries: found.slice(0, limit), matches: found.length };
  }, () => list.refresh());

  function show() {
    const name = chosen().name || (entries.length ? entries[0].name : "");
    const named = report.series.find(({ analysis }) => analysis.series === name);
    const failure = report.failures.find(({ series }) => series === name);
    if (named) showDetail(detailOf(named));
    else showPlaceholder(failure ? `breakwatch ${failure.reason}.` : `There is no series ${name}.`);
    list.refresh();
  }

  const failed = report.failures.length;
  byId("summary").textContent = `${report.source}, in hindsight${
    failed ? `; ${counted(failed, "series")} could not be analyzed` : ""}`;
  window.addEventListener("hashchange", show);
  show();
})();
