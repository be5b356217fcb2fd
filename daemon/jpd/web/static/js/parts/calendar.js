// Minutes played, as a square for each day and a column for each week.

import { svg } from "../dom.js";
import { day, lasting } from "../words.js";

const CELL = 12;
const WEEK_PIXELS = 19;
const FULL_MINUTES = 60;

const isoDay = (date) => new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 10);

/** As many weeks as fit, up to today's. `minutes` is by day, as 2026-12-24. Returns those of the days shown. */
export function drawCalendar(host, minutes) {
  const weeks = Math.max(Math.floor(host.clientWidth / WEEK_PIXELS), 8);
  const [date, parts, shown] = [new Date(), [], []];
  const days = 7 * (weeks - 1) + ((date.getDay() + 6) % 7) + 1;
  date.setHours(12, 0, 0, 0);
  date.setDate(date.getDate() - days);
  for (let index = 0; index < days; index++) {
    date.setDate(date.getDate() + 1);
    const [x, y, played] = [CELL * Math.floor(index / 7), CELL * (1 + (index % 7)), minutes[isoDay(date)]];
    const look = played ? { opacity: 0.3 + 0.7 * Math.min(played / FULL_MINUTES, 1) } : { class: "none" };
    const title = played && svg("title", {}, `${day(date)}: ${lasting(60 * played)}`);
    parts.push(svg("rect", { x, y, width: CELL - 2, height: CELL - 2, rx: 2, ...look }, title));
    if (date.getDate() === 1 && index < 7 * (weeks - 2))
      parts.push(svg("text", { x, y: CELL - 4 }, date.toLocaleDateString([], { month: "short" })));
    if (played) shown.push(played);
  }
  const frame = { viewBox: `0 0 ${CELL * weeks} ${CELL * 8}`, role: "img", "aria-label": "Minutes played on each day" };
  host.replaceChildren(svg("svg", frame, parts));
  return shown;
}
