// The shapes that `src/board/view.rs` writes.

type Priority = "low" | "medium" | "high";

interface Alarm {
  kind: string;
  class: "physiological" | "technical";
  priority: Priority;
  latched: boolean;
  acknowledged: boolean;
  headline: string;
  id: number;
  for_s: number;
}

interface Bed {
  name: string;
  online: boolean;
  age_s: number | null;
  hr_bpm: number | null;
  breaths_per_min: number | null;
  reason: string | null;
  breath_reason: string | null;
  irregular: boolean | null;
  alarms: Alarm[];
  paused: boolean;
  kiosk: boolean;
  simulated: boolean;
  standby: boolean;
  conflict: boolean;
  last_alarms?: string[];
  fault?: string;
  result?: { hr_bpm: number | null; flag: "low" | "high" | null };
}

interface Ward {
  serial: number;
  source: { state: "connecting" | "connected" | "down" | "simulated"; reason?: string };
  is_full: boolean;
  hears_no_box: boolean;
  beds: Bed[];
}

/** The least, mean and greatest rate of a step. */
type Span = [number, number, number];

/** The pulse's means and the breathing's, newest first. */
type TileTrend = (number | null)[][];

interface Episode {
  headline: string;
  priority: Priority;
  ago_s: number;
  lasted_s: number;
  ending: "ended" | "worsened" | "unknown" | "missed" | null;
}

interface BedHistory {
  version: string | null;
  faults: string[];
  trends: { step_s: number; spans: (Span | null)[] }[][];
  episodes: Episode[];
  forgotten: number;
}

/** An alarm about the whole page, which makes it itself. */
interface Trouble {
  words: string;
  priority: Priority;
}

/** Only WebKit has it. */
interface Navigator {
  audioSession?: { type: string };
}
