// The searchable list of series. It holds only as many as have been asked for.
/* global byId, make, counted, linkTo, chosenSeries */
/* exported SeriesList */
"use strict";

class SeriesList {
  /** @param {FindSeries} find */
  constructor(find) {
    const [step, most] = [100, 1000];
    this.find = find;
    this.most = most;
    this.limit = step;
    this.asked = 0;
    this.shown = "";
    for (const id of ["search", "broken"]) {
      byId(id).addEventListener("input", () => {
        this.limit = step;
        this.refresh();
      });
    }
    byId("more").addEventListener("click", () => {
      this.limit = Math.min(3 * this.limit, most);
      this.refresh();
    });
  }

  /** @returns {Promise<ListEntry[]>} */
  async refresh() {
    const turn = ++this.asked;
    const found = await this.find(byId("search").value, byId("broken").checked, this.limit);
    const { entries, matches } = found;
    const state = JSON.stringify([found, chosenSeries()]);
    if (turn !== this.asked || state === this.shown) return entries;
    this.shown = state;
    const part = entries.length < matches ? `${entries.length} of ` : "";
    byId("matches").textContent = part + counted(matches, "series");
    byId("more").hidden = !part || this.limit === this.most;
    byId("series").replaceChildren(...entries.map(({ name, note }) => {
      const link = linkTo(name, name, make("small", "", note));
      if (name === chosenSeries()) link.setAttribute("aria-current", "true");
      return make("li", "", link);
    }));
    return entries;
  }
}
