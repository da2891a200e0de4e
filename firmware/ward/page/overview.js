// Every bed's tile, the most urgent first, and the list of kiosks.

import { rank } from "./alarms.js";
import { arrange, byId, element, linkTo, sentence, write } from "./dom.js";
import { ask } from "./server.js";
import { Tile } from "./tile.js";

const TRENDS_EVERY_MS = 5000;
/** A tile's width over its height. */
const SHAPE = 1.75;
/** In pixels. Below this, the page scrolls instead. */
const NARROWEST = 250;
const BY_NAME = new Intl.Collator(undefined, { numeric: true });

/** @type {Map<string, Tile>} */
let tiles = new Map();
/** @type {Map<string, HTMLLIElement>} */
let kiosks = new Map();
/** @type {Map<string, TileTrend>} */
let trends = new Map();
let trendsAskedMs = -Infinity;
/** The room for the tiles, as last laid out. */
let room = { width: innerWidth, height: innerHeight };
/** Only these get a trend drawn. */
const inSight = new Set();
const sight = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) inSight[isIntersecting ? "add" : "delete"](target);
});
const grid = byId("beds");
new ResizeObserver(([{ contentRect }]) => {
  room = contentRect;
  layOut();
}).observe(/** @type {Element} */ (grid.parentElement));

/** Makes the tiles as large as lets them all be seen. */
function layOut() {
  const widthWith = (/** @type {number} */ columns) =>
    Math.min(room.width / columns, (SHAPE * room.height) / Math.ceil(tiles.size / columns));
  const most = Math.max(1, Math.floor(room.width / NARROWEST));
  let columns = 1;
  for (let more = columns + 1; more <= most; more++) if (widthWith(more) > widthWith(columns)) columns = more;
  const fits = widthWith(columns) >= NARROWEST;
  const tallest = Math.min(room.height / Math.ceil(tiles.size / columns), (1.4 * widthWith(columns)) / SHAPE);
  const height = fits ? tallest : Math.min(room.width / most, 1.15 * NARROWEST) / SHAPE;
  grid.style.setProperty("--columns", String(fits ? columns : most));
  grid.style.setProperty("--height", `${Math.floor(height)}px`);
}

async function fetchTrends() {
  if (performance.now() - trendsAskedMs < TRENDS_EVERY_MS || document.hidden) return;
  trendsAskedMs = performance.now();
  const answer = await ask("trends").catch(() => null);
  if (answer) trends = new Map(Object.entries(answer));
}

/** @param {string} name */
function newTile(name) {
  const tile = new Tile(name);
  sight.observe(tile.root);
  return tile;
}

/** @param {Bed} kiosk */
function kioskRow(kiosk) {
  const row =
    kiosks.get(kiosk.name) ??
    element("li", "", element("a", "", element("bdi", "", kiosk.name), element("span")));
  const link = /** @type {HTMLAnchorElement} */ (row.firstElementChild);
  if (!link.hash) link.href = linkTo(kiosk.name);
  const { result } = kiosk;
  const last = result?.hr_bpm
    ? `${result.hr_bpm.toFixed(0)} bpm${result.flag ? `, ${result.flag}` : ""}`
    : "no reading";
  const words = [
    kiosk.alarms.map((alarm) => alarm.headline).join(" ") || sentence(kiosk.reason ?? "measuring"),
    result && `last visitor: ${last}`,
    kiosk.simulated && "SIMULATED",
  ];
  write(link.children[1], words.filter(Boolean).join(" · "), kiosk.alarms[0]?.priority ?? "");
  return row;
}

/** @param {Bed[]} boxes */
export function showOverview(boxes) {
  boxes.sort((a, b) => rank(a.alarms[0]) - rank(b.alarms[0]) || BY_NAME.compare(a.name, b.name));
  const [beds, before] = [boxes.filter((box) => !box.kiosk), tiles];
  tiles = new Map(beds.map(({ name }) => [name, before.get(name) ?? newTile(name)]));
  for (const [name, { root }] of before) {
    if (tiles.has(name)) continue;
    sight.unobserve(root);
    inSight.delete(root);
  }
  for (const bed of beds) {
    const tile = /** @type {Tile} */ (tiles.get(bed.name));
    tile.show(bed);
    if (inSight.has(tile.root)) tile.showTrend(trends.get(bed.name));
  }
  arrange(
    grid,
    [...tiles.values()].map(({ root }) => root),
  );
  if (tiles.size !== before.size) layOut();

  kiosks = new Map(boxes.filter((box) => box.kiosk).map((kiosk) => [kiosk.name, kioskRow(kiosk)]));
  arrange(byId("kiosks"), [...kiosks.values()]);
  void fetchTrends();
}
