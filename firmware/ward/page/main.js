import { showAlarms, toggleSilence } from "./alarms.js";
import { dismissCaution, keepRunning, keepScreenOn, showCaution } from "./awake.js";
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
  const { beds: boxes, trouble, priority, isSimulated } = present();
  const beds = boxes.filter((box) => !box.kiosk);
  reveal("trouble", trouble);
  write(byId("trouble"), trouble, priority ? `alarm ${priority}` : "");
  write(
    byId("summary"),
    `${beds.length} ${isSimulated ? "simulated " : ""}${beds.length === 1 ? "bed" : "beds"}`,
  );
  showAlarms(beds, priority && { words: trouble, priority });
  showCaution();
  const opened = new URLSearchParams(location.hash.slice(1)).get("bed");
  showHistory(boxes.find((box) => box.name === opened));
  // A bed is the same object until it changes, and hundreds of tiles are costly to look through.
  if (boxes.length !== shown.length || boxes.some((box, index) => box !== shown[index]))
    showOverview([...boxes]);
  shown = boxes;
}

// An iPhone sends no click for a tap beside a link or a button.
for (const gesture of ["click", "touchend", "keydown"])
  addEventListener(gesture, () => void Promise.allSettled([allow(), keepScreenOn()]).then(show));
byId("caution").addEventListener("click", dismissCaution);
byId("silence").addEventListener("click", toggleSilence);
byId("remove").addEventListener("click", () => void remove());
addEventListener("hashchange", () => {
  show();
  document.querySelector("main")?.scrollTo(0, 0);
});
document.addEventListener("visibilitychange", () => {
  void keepScreenOn();
  show();
});
void keepScreenOn();
keepRunning();
setInterval(show, TICK_MS);
void follow(show);
