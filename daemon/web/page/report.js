// Runs the page on the analyses that `breakwatch analyze --html` has put into it.
/* global byId, counted, words, chosenSeries, showDetail, showPlaceholder, SeriesList */
"use strict";

(() => {
  /** @type {{source: string, series: {analysis: Analysis, data: SeriesView, logged: boolean}[]}} */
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

  const list = new SeriesList(async (contains, broken, limit) => {
    const found = report.series.map(({ analysis }) => analysis).filter(({ series, breaks }) => (
      series.toLowerCase().includes(contains.toLowerCase()) && (!broken || breaks.length)));
    const entries = found.slice(0, limit).map(({ series, verdict, breaks }) => (
      { name: series, note: `${words(verdict)} · ${counted(breaks.length, "break")}` }));
    return { entries, matches: found.length };
  });

  function show() {
    const named = report.series.find(({ analysis }) => analysis.series === chosenSeries());
    if (report.series.length) showDetail(detailOf(named || report.series[0]));
    else showPlaceholder("No series could be analyzed.");
    list.refresh();
  }

  byId("summary").textContent = `${report.source}, in hindsight`;
  window.addEventListener("hashchange", show);
  show();
})();
