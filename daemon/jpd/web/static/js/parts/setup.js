// The dialog behind the keyboard's light: which ports jpd uses, and the QR code for a tablet.
import { daemon } from "../daemon.js";
import { byId, offer, reveal, svg, write } from "../dom.js";
import { coalesced } from "../signals.js";

const SIDES = ["in", "out"];
const LABELS = { auto: "Find it automatically", virtual: "A port of jpd’s own", speakers: "The computer’s speakers" };
const MARGIN = 4; // the quiet zone of a QR code, in its squares
const LOOK_MS = 2000; // a keyboard may be plugged in while the dialog is open

export function startSetup() {
  const dialog = byId("setup-dialog");
  const look = coalesced(async () => dialog.open && daemon.request("port/list").then(showPorts, fail));
  byId("setup").onclick = () => {
    reveal({ "setup-fault": false });
    dialog.showModal();
    look();
    fetch("/tablet").then(async (response) => showTablet(await response.json()), fail);
  };
  dialog.querySelector(".cancel").onclick = () => dialog.close();
  setInterval(() => dialog.contains(document.activeElement?.closest("select")) || look(), LOOK_MS);
  daemon.watch((status) => status.ports, look);
  for (const side of SIDES) {
    byId(`port-${side}`).onchange = ({ target }) => {
      reveal({ "setup-fault": false });
      daemon.request("port/use", { [side]: target.value }).then(showPorts, (error) => fail(error) ?? look());
    };
  }
}

function fail({ message }) {
  write({ "setup-fault": message });
  reveal({ "setup-fault": true });
}

function showPorts(sides) {
  for (const side of SIDES) {
    const [{ chosen, choices }, port] = [sides[side], daemon.status.ports[side]];
    const names = [...new Set([...choices, chosen])];
    offer(byId(`port-${side}`), { "": names.map((name) => [name, LABELS[name] ?? name]) }, chosen);
    byId(`port-${side}`).disabled = !choices.length;
    write({ [`port-${side}-state`]: port.error ?? (port.connected ? `Using ${port.name}` : "Not plugged in") });
  }
}

function showTablet({ open, address, code }) {
  let advice = "To open this page on a tablet, start jpd with --tablet.";
  if (open && !address) advice = "This computer is on no network, so no tablet can reach it.";
  else if (code) advice = `Point the tablet’s camera here, to open ${address} Turn off its auto-lock while you play.`;
  else if (open) advice = "The QR code for another tablet is on the page of the computer that runs jpd.";
  write({ "tablet-advice": advice });
  byId("tablet-code").replaceChildren(...(code ? [picture(code)] : []));
}

function picture(rows) {
  const squares = rows.flatMap((row, y) => [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : "")));
  const size = rows.length + 2 * MARGIN;
  const box = { viewBox: `${-MARGIN} ${-MARGIN} ${size} ${size}`, role: "img", "aria-label": "QR code" };
  return svg("svg", box, svg("path", { d: squares.join("") }));
}
