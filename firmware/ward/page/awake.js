// Keeps the page running and the screen on, and warns where the browser will not.

import { byId, duration, reveal, write } from "./dom.js";
import { isAllowed } from "./sound.js";

/** The page is drawn at least once a second, even in a hidden tab. */
const STOPPED_MS = 10_000;
const MAY_LOCK =
  "This screen may lock or sleep, and then no alarm sounds. Turn that off in the device's settings.";
const KEEP_IN_FRONT = "Keep this page in front. A phone or tablet may stop a hidden page, and its alarms.";

/** @type {WakeLockSentinel | "asking" | null} */
let wakeLock = null;
let ranMs = Date.now();
let stoppedMs = 0;
const dismissed = new Set();

/** WebKit grants the first lock only within a gesture, and no browser grants one over plain HTTP beyond loopback. */
export async function keepScreenOn() {
  if (document.hidden || !navigator.wakeLock || wakeLock === "asking") return;
  const before = wakeLock;
  wakeLock = "asking";
  wakeLock = await navigator.wakeLock.request("screen").catch(() => before);
  if (wakeLock !== before) await before?.release();
}

/** Chromium does not freeze a tab that holds a lock, even before its sound is allowed. */
export function keepRunning() {
  void navigator.locks?.request("ward", { mode: "shared" }, () => new Promise(() => {}));
}

function caution() {
  if (stoppedMs)
    return `This page was stopped for ${duration(stoppedMs / 1000)}, and could not sound. Check the beds' alarms, and keep it in front.`;
  // Until then, the page has a more urgent warning.
  if (!isAllowed()) return "";
  const mayLock = !document.hidden && wakeLock !== "asking" && (!wakeLock || wakeLock.released);
  const cautions = [mayLock ? MAY_LOCK : "", matchMedia("(pointer: coarse)").matches ? KEEP_IN_FRONT : ""];
  return cautions.find((words) => words && !dismissed.has(words)) ?? "";
}

export function dismissCaution() {
  dismissed.add(caution());
  stoppedMs = 0;
}

/** Call it whenever the page is drawn. Only the wall clock runs on while a device sleeps. */
export function showCaution() {
  const gapMs = Date.now() - ranMs;
  ranMs += gapMs;
  if (gapMs > STOPPED_MS) stoppedMs += gapMs;
  const words = caution();
  reveal("caution", words);
  write(byId("caution"), words && `${words} Tap to close.`);
}
