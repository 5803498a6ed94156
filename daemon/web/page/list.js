// The searchable list of series. It holds only as many as have been asked for.
/* global byId, make, patch, counted, linkTo, chosen */
/* exported SeriesList */
"use strict";

class SeriesList {
  /**
   * @param {FindSeries} find
   * @param {() => void} changed Called when the user wants another list.
   */
  constructor(find, changed) {
    const [step, most] = [100, 1000];
    this.find = find;
    this.most = most;
    this.limit = step;
    for (const id of ["search", "broken"]) {
      byId(id).addEventListener("input", () => {
        this.limit = step;
        document.body.classList.toggle("searching", byId("search").value.trim() !== "");
        changed();
      });
    }
    byId("more").addEventListener("click", () => {
      this.limit = Math.min(3 * this.limit, most);
      changed();
    });
  }

  async refresh() {
    const search = byId("search").value.replace(/\s+/g, " ").trim();
    const { entries, matches } = await this.find(search, byId("broken").checked, this.limit);
    const shown = entries.filter(({ group }) => !group).length;
    const part = shown < matches ? `${shown} of ` : "";
    byId("matches").textContent = !entries.length && search ? "No series matches the search"
      : part + counted(matches, "series");
    byId("more").hidden = !part || this.limit === this.most;
    patch(byId("series"), entries.map(({ name, note, group = false, ill }) => {
      const link = linkTo({ series: name, group }, name, make("small", ill ? "ill" : "", note));
      if (name === chosen().name && group === chosen().group) {
        link.setAttribute("aria-current", "true");
      }
      const row = make("li", "", link);
      row.dataset.key = `${group} ${name}`;
      return row;
    }));
  }
}
