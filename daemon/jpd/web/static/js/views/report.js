// Practice: the report beside the coloured score.

import { byId, html } from "../dom.js";
import { capital } from "../words.js";

const VERDICTS = ["correct", "wrong", "missed", "extra"];
const MOST_BARS = 8;

export const legend = () => VERDICTS.map((verdict) => html("li", { class: verdict }, capital(verdict)));

export function showReport(report, sheet, curves) {
  const { accuracy, bars, counts, needs_work: needsWork, tempo } = report;
  const turnTo = (index) => {
    sheet.markBar(index);
    curves.point(bars.findIndex((bar) => bar.bar_index === index));
    byId("practice").scrollTo({ top: 0 });
  };
  const rows = needsWork.slice(0, MOST_BARS).map(({ bar, bar_index: index, reason }) => {
    const words = [html("span", {}, `Bar ${bar}`), html("span", { class: "muted" }, reason)];
    return html("li", {}, html("button", { class: "plain", click: () => turnTo(index) }, words));
  });
  byId("report").replaceChildren(
    html(
      "p",
      { class: "accuracy" },
      html("strong", {}, `${Math.floor(accuracy)}%`),
      " right",
      tempo && `, at a tempo of ${Math.round(tempo)}`,
    ),
    html(
      "ul",
      { class: "legend" },
      VERDICTS.slice(1).map((verdict) => html("li", { class: verdict }, `${counts[verdict]} ${verdict}`)),
    ),
    html("h3", {}, "Bars that need work"),
    rows.length ? html("ol", {}, rows) : html("p", { class: "muted" }, "None this time."),
  );
  const series = (name) => bars.map((bar, at) => [at, bar[name]]).filter(([, value]) => value != null);
  curves.draw({ tempo: series("tempo"), dynamics: series("velocity") }, bars.length - 1);
  turnTo((needsWork[0] ?? bars[0])?.bar_index ?? null);
}
