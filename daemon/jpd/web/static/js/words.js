// Numbers, times and pitches as a musician reads them.

const PITCHES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const DYNAMICS = [
  [24, "ppp"],
  [36, "pp"],
  [50, "p"],
  [62, "mp"],
  [76, "mf"],
  [92, "f"],
  [108, "ff"],
  [Infinity, "fff"],
];

export const count = (number, thing) => `${number.toLocaleString()} ${thing}${number === 1 ? "" : "s"}`;
export const line = (...parts) => parts.filter(Boolean).join(" · ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const pitchName = (pitch) => PITCHES[pitch % 12] + (Math.floor(pitch / 12) - 1);
export const dynamic = (velocity) => DYNAMICS.find(([below]) => velocity < below)[1];
export const timeOfDay = (date) => new Date(date).toLocaleTimeString([], { hour: "numeric", minute: "2-digit" });

export function clock(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

/** In words, where "3:20" could be taken for a time of day. */
export function lasting(seconds) {
  const whole = Math.max(Math.round(seconds), 1);
  if (whole < 60) return `${whole} s`;
  return whole < 600 && whole % 60 ? `${Math.floor(whole / 60)} min ${whole % 60} s` : `${Math.round(whole / 60)} min`;
}

export function day(when) {
  const [date, today] = [new Date(when), new Date()];
  const year = date.getFullYear() === today.getFullYear() ? undefined : "numeric";
  const daysAgo = Math.round((today.setHours(12, 0, 0, 0) - date.setHours(12, 0, 0, 0)) / 86400e3);
  return (
    ["Today", "Yesterday"][daysAgo] ??
    date.toLocaleDateString([], { weekday: "short", day: "numeric", month: "long", year })
  );
}

/** Two fields as a command's pair of bars. One bar may stand alone; null if both are empty. */
export function barRange(first, last) {
  return first === "" && last === "" ? null : [Number(first || last), Number(last || first)];
}

export const takeTitle = (take) => take.title ?? `${day(take.started)}, ${timeOfDay(take.started)}`;
export const takeSize = (take) => line(lasting(take.seconds), count(take.notes, "note"));
