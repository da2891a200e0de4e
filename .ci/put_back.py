#!/usr/bin/env python3
"""put_back.py DIR: shows that the random nights find the silent emergencies of version 0.2.

Each fault is put back into a copy of the project in DIR, and must break the promise that is named with it.
"""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The nights stop at the first broken promise, so a quick build counts for more than a quick run.
UNOPTIMISED = ["--config=profile.dev.opt-level=0", "--config=profile.dev.package.'*'.opt-level=0"]
NIGHTS = ["cargo", "test", "--locked", "--package=monitor", "--test=nights", *UNOPTIMISED, "five_promises"]


@dataclass(frozen=True)
class Fault:
    what: str
    promise: int
    file: str
    mended: str
    faulty: str


FAULTS = [
    Fault(
        "excuses keep the box quiet for a minute",
        1,
        "alarm/supervisor.rs",
        "const LIFELESS_S: u32 = 30;",
        "const LIFELESS_S: u32 = 60;",
    ),
    Fault(
        "a carer's movement counts as the patient's",
        1,
        "alarm/second.rs",
        "is_moving && !raw.is_disturbed",
        "is_moving",
    ),
    Fault(
        "a restart ends an emergency",
        2,
        "device/alarm_log.rs",
        "self.alarms.resume_emergency(kind, priority);",
        "",
    ),
    Fault(
        "a restart restarts the count",
        2,
        "device/alarm_log.rs",
        "self.history.quiet_s(), self.now",
        "0, self.now",
    ),
    Fault(
        "standby ends an emergency",
        2,
        "alarm/mod.rs",
        "self.resume();\n        if !self.has_emergency() {",
        "self.forget_patient(now_s);\n        {",
    ),
    Fault(
        "a second spell behind a latched one is mute",
        3,
        "alarm/physiological.rs",
        "let has_begun = self.ordinary.is_raised() && !was_raised;",
        "let has_begun = false;",
    ),
    Fault(
        "breathing that is never found is never mentioned",
        4,
        "alarm/supervisor.rs",
        "self.unbreathing_numbers >= UNSEEN_NUMBERS",
        "false",
    ),
    Fault(
        "breathing that is lost sounds nothing beside a pulse",
        4,
        "alarm/supervisor.rs",
        "named.min(sight_of(Vital::Breath).max(least))",
        "named",
    ),
    Fault(
        "standby never ends over a face without a number",
        4,
        "alarm/standby.rs",
        "!is_measured && self.occupied_s < OCCUPIED_S",
        "!is_measured",
    ),
    Fault(
        "a frozen stream passes for a working camera",
        5,
        "device/mod.rs",
        "!is_frozen && camera.is_live_or_excused",
        "camera.is_live_or_excused",
    ),
]


def copy_project(copy: Path) -> None:
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")[:-1]:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, copy / name)


def is_found(fault: Fault, copy: Path) -> bool:
    path = copy / "firmware/monitor/src" / fault.file
    source = path.read_text()
    if source.count(fault.mended) != 1:
        sys.exit(f"{fault.file} no longer has exactly one `{fault.mended}`; put this fault back another way")
    path.write_text(source.replace(fault.mended, fault.faulty))
    done = subprocess.run([*NIGHTS, "--target-dir", "target"], cwd=copy, capture_output=True, text=True)
    path.write_text(source)
    if broken := re.search(rf"^night \d+, \d+ s: {fault.promise}: .*", done.stdout, re.MULTILINE):
        print(f"found   {fault.what}: {broken[0]}", flush=True)
    else:
        print(f"MISSED  {fault.what}\n{done.stderr[-2000:]}{done.stdout[:2000]}", flush=True)
    return broken is not None


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    copy = Path(sys.argv[1]).resolve()
    copy_project(copy)
    return [is_found(fault, copy) for fault in FAULTS].count(False)


if __name__ == "__main__":
    sys.exit(main())
