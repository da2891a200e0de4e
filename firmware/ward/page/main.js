import { showAlarms, toggleSilence } from "./alarms.js";
import { byId, reveal, write } from "./dom.js";
import { remove, showHistory } from "./history.js";
import { showOverview } from "./overview.js";
import { follow, present } from "./server.js";
import { allow } from "./sound.js";

/** Numbers age even when nothing comes. */
const TICK_MS = 250;

/** @type {Bed[]} */
let shown = [];

function show() {
  const { beds: boxes, trouble, isAlarm, isSimulated } = present();
  const beds = boxes.filter((box) => !box.kiosk);
  reveal("trouble", trouble);
  write(byId("trouble"), trouble, isAlarm ? "alarm high" : "");
  write(
    byId("summary"),
    `${beds.length} ${isSimulated ? "simulated " : ""}${beds.length === 1 ? "bed" : "beds"}`,
  );
  showAlarms(beds, isAlarm ? trouble : "");
  const opened = new URLSearchParams(location.hash.slice(1)).get("bed");
  showHistory(boxes.find((box) => box.name === opened));
  // A bed is the same object until it changes, and hundreds of tiles are costly to look through.
  if (boxes.length !== shown.length || boxes.some((box, index) => box !== shown[index]))
    showOverview([...boxes]);
  shown = boxes;
}

/** A screen that has gone to sleep shows no alarm. Browsers offer this only over HTTPS or loopback. */
function keepAwake() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => void allow().then(show));
byId("silence").addEventListener("click", toggleSilence);
byId("remove").addEventListener("click", () => void remove());
addEventListener("hashchange", () => {
  show();
  document.querySelector("main")?.scrollTo(0, 0);
});
document.addEventListener("visibilitychange", () => {
  show();
  keepAwake();
});
keepAwake();
setInterval(show, TICK_MS);
void follow(show);
