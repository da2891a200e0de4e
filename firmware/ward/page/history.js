// One bed, opened: its trends, its alarms, and its removal.

import { chart } from "./chart.js";
import { byId, duration, element, reveal, write } from "./dom.js";
import { ask } from "./server.js";
import { Tile } from "./tile.js";

const EVERY_MS = 2000;
const VITALS = { pulse: "Pulse, bpm", breath: "Breathing, a minute" };
const ENDINGS = {
  ended: "",
  worsened: ", then worse",
  unknown: ", then no word from the box",
  missed: "Unknown: the box had no broker",
};
const CLOCK = new Intl.DateTimeFormat(undefined, {
  weekday: "short",
  hour: "numeric",
  minute: "2-digit",
  second: "2-digit",
});

/** @typedef {{name: string, tile: Tile, askedMs: number, isAsking: boolean}} OpenBed */
/** @type {OpenBed | null} */
let open = null;

/** @param {Episode} episode */
function episodeRow({ headline, priority, ago_s, lasted_s, ending }) {
  const lasted = `${ending === "missed" ? "" : duration(lasted_s)}${ending ? ENDINGS[ending] : " so far"}`;
  const began = CLOCK.format(Date.now() - 1000 * ago_s);
  return element(
    "tr",
    "",
    element("td", "", began),
    element("td", priority, headline),
    element("td", "", lasted),
  );
}

/** @param {BedHistory} history */
function draw({ trends, episodes, forgotten, version, faults }) {
  const figures = Object.entries(VITALS).flatMap(([vital, title], index) =>
    trends[index].map(({ step_s, spans: all }) => {
      // A day's chart grows with what there is, four hours at a time.
      const [known, stride] = [all.map(Boolean).lastIndexOf(true) + 1, (4 * 3600) / step_s];
      const spans = all.slice(0, stride * Math.max(1, Math.ceil(known / stride)));
      const ticks = [1, 0.5].map((share) => `${duration(share * step_s * spans.length)} ago`);
      const axis = element("div", "axis", ...[...ticks, "now"].map((tick) => element("span", "", tick)));
      return element("figure", "", element("figcaption", "", title), chart(spans, vital), axis);
    }),
  );
  byId("charts").replaceChildren(...figures);
  byId("episodes").replaceChildren(...episodes.map(episodeRow));
  const about = [
    !episodes.length && "None.",
    forgotten && `${forgotten} earlier ones are in the box's own history.`,
    ...faults.map((fault) => `Fault: ${fault}.`),
    version && `Firmware ${version}.`,
  ];
  write(byId("about"), about.filter(Boolean).join(" "));
}

/** @param {OpenBed} own */
async function refresh(own) {
  own.askedMs = performance.now();
  const history = await ask("bed", { name: own.name }).catch(() => null);
  if (history && own === open) draw(/** @type {BedHistory} */ (history));
}

/** It asks twice. A dialogue box would stop the page, and its alarms, while it waited. */
export async function remove() {
  if (!open) return;
  open.isAsking = !open.isAsking;
  if (open.isAsking) return;
  try {
    await ask("bed", { name: open.name }, "DELETE");
    location.hash = "";
  } catch (error) {
    write(
      byId("refusal"),
      `Not removed: ${error instanceof RangeError ? error.message : "the server does not answer"}.`,
    );
  }
}

/** @param {Bed | undefined} bed */
export function showHistory(bed) {
  reveal("history", bed);
  reveal("beds", !bed);
  if (!bed) {
    open = null;
    return;
  }
  if (open?.name !== bed.name) {
    open = { name: bed.name, tile: new Tile(bed.name), askedMs: -Infinity, isAsking: false };
    byId("own-tile").replaceChildren(open.tile.root);
    for (const id of ["charts", "episodes", "about", "refusal"]) byId(id).replaceChildren();
  }
  open.tile.show(bed);
  reveal("charts", !bed.kiosk);
  reveal("remove", !bed.online);
  write(byId("remove"), open.isAsking ? "Remove it from every page? Press again" : "Remove this retired box");
  if (performance.now() - open.askedMs > EVERY_MS) void refresh(open);
}
