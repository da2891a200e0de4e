// The alarms at the top of the page, which never scroll, and which of them sound.

import { arrange, byId, duration, element, linkTo, reveal, write } from "./dom.js";
import { isAllowed, play } from "./sound.js";

/** As long as a box's own pause. */
const SILENCE_MS = 120_000;
/** @type {Priority[]} */
const PRIORITIES = ["high", "medium", "low"];
/** More rows would leave no room for the beds. */
const MOST_ROWS = 3;

/** The alarms that were sounding when this page was silenced. Any other still sounds. */
let silenced = { keys: new Set(), untilMs: 0 };
/** @type {{key: string, priority: Priority}[]} */
let audible = [];
/** @type {Map<string, HTMLLIElement>} */
let rows = new Map();

/**
 * Lower is more urgent: by priority, then the patient before the equipment, then what nobody has answered.
 * A test comes after every real alarm.
 * @param {Alarm | undefined} alarm
 */
export function rank(alarm) {
  if (!alarm) return 99;
  if (alarm.kind === "test") return 98;
  return (
    4 * PRIORITIES.indexOf(alarm.priority) +
    2 * Number(alarm.class === "technical") +
    Number(alarm.acknowledged)
  );
}

/** @param {Alarm} alarm */
export function look(alarm) {
  return `alarm ${alarm.priority}${alarm.acknowledged ? " answered" : ""}`;
}

/** Silences this page, or ends its silence. */
export function toggleSilence() {
  const sounding = audible.filter(({ key }) => !silenced.keys.has(key));
  silenced = {
    keys: new Set(sounding.length ? audible.map(({ key }) => key) : []),
    untilMs: performance.now() + SILENCE_MS,
  };
}

/**
 * @param {{bed: Bed, alarm: Alarm, key: string}[]} all
 * @param {Trouble | undefined} trouble
 */
function sound(all, trouble) {
  // A box's pause covers what it raises itself, and the ward's own alarms are not among those.
  const own = all.filter(
    ({ bed, alarm }) => !alarm.acknowledged && !(bed.paused && alarm.kind !== "bad_messages"),
  );
  audible = own.map(({ key, alarm }) => ({ key, priority: alarm.priority }));
  if (trouble) audible.unshift({ key: trouble.words.split(".")[0], priority: trouble.priority });
  const leftMs = silenced.untilMs - performance.now();
  silenced.keys = new Set(
    audible.map(({ key }) => key).filter((key) => leftMs > 0 && silenced.keys.has(key)),
  );
  const sounding = audible.find(({ key }) => !silenced.keys.has(key));
  play(sounding?.priority);

  reveal("silence", audible.length);
  write(
    byId("silence"),
    sounding ? "Silence this page" : `Silent for ${duration(leftMs / 1000)}`,
    sounding ? "" : "pressed",
  );
  reveal("allow-sound", !isAllowed());
}

/** @param {{bed: Bed, alarm: Alarm, key: string}} entry */
function row({ bed, alarm, key }) {
  const made =
    rows.get(key) ??
    element("li", "", element("a", "", element("strong"), element("bdi", "", bed.name), element("small")));
  const link = /** @type {HTMLAnchorElement} */ (made.firstElementChild);
  if (!link.hash) link.href = linkTo(bed.name);
  if (link.className !== look(alarm)) link.className = look(alarm);
  write(link.children[0], alarm.headline);
  write(link.children[2], `${alarm.acknowledged ? "✓ " : ""}${duration(alarm.for_s)}`);
  return made;
}

/**
 * @param {Bed[]} beds
 * @param {Trouble | undefined} trouble
 */
export function showAlarms(beds, trouble) {
  const all = beds.flatMap((bed) =>
    bed.alarms.map((alarm) => ({ bed, alarm, key: `${bed.name}/${alarm.kind}/${alarm.id}` })),
  );
  all.sort((a, b) => rank(a.alarm) - rank(b.alarm) || b.alarm.id - a.alarm.id);
  sound(all, trouble);

  const list = byId("alarms");
  const columns = all.length ? Number(getComputedStyle(list).getPropertyValue("--columns")) : 0;
  const shown = all.slice(0, columns * (innerHeight < 500 ? 1 : MOST_ROWS));
  rows = new Map(shown.map((entry) => [entry.key, row(entry)]));
  arrange(list, [...rows.values()]);

  const rest = all.slice(shown.length);
  const counts = PRIORITIES.map((priority) => [
    rest.filter(({ alarm }) => alarm.priority === priority).length,
    priority,
  ]);
  const more = counts.filter(([count]) => count).map(([count, priority]) => `${count} ${priority}`);
  reveal("more", rest.length);
  write(byId("more"), `${rest.length} more: ${more.join(", ")}`, `alarm answered ${rest[0]?.alarm.priority}`);

  const worst = trouble?.words ?? (all[0] ? `${all[0].alarm.headline} ${all[0].bed.name}` : "");
  write(byId("spoken"), worst);
  const title = worst || `${isAllowed() ? "" : "SOUND IS OFF: "}pulsecam ward`;
  if (document.title !== title) document.title = title;
}
