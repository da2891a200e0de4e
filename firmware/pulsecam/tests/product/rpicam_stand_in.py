#!/usr/bin/env python3
"""Stands in for rpicam-vid: padded I420 frames in real time, each followed by its metadata.

It appends its arguments to `calls`, and takes the rest from the files beside it:

- `frames` is raw video, already padded to `stride`, and `listing` is what `--list-cameras` prints.
- Without `--mode` it picks a mode by size. A mode that does not see the whole field misses the person.
- Unless its tuning file stops them, adaptive contrast and colour shading tick at 150 a minute.
- With `refuses-tuning` it takes no tuning file, and with `slow` a start with a fixed exposure takes 5 s.
- Listing takes hold of every sensor for a moment. One that starts just then fails, and is noted in `clashes`.
  One that is in use is listed without its crops.
- With `stale` it reports, while on automatic, a thirtieth of the exposure that it is using.
"""

import fcntl
import json
import re
import sys
import time
from pathlib import Path
from typing import TextIO

FRAMES_PER_S = 15
TICK_FRAMES = 6
AUTOMATIC_LIGHT = 20000 * 2.0
here = Path(sys.argv[0]).parent
flags = sys.argv[1:]
listing = (here / "listing").read_text()


def acquire(number: str) -> TextIO | None:
    sensor = (here / f"sensor-{number}").open("w")
    try:
        fcntl.flock(sensor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return None
    return sensor


if "--list-cameras" in flags:
    held = [acquire(str(number)) for number in range(4)]
    time.sleep(0.3)
    for hold, about in zip(held, listing.split("\n\n"), strict=True):
        busy = re.sub(r"\[[\d.]+ fps.*", "[30.00 fps - (65535, 65535)/65535x65535 crop]", about)
        print(about if hold else busy, end="\n\n")
    sys.exit()
with (here / "calls").open("a") as calls:
    print(*flags, file=calls)


def flag(name: str, usual: str = "") -> str:
    return flags[flags.index(name) + 1] if name in flags else usual


def sees_whole_field() -> bool:
    sensor = listing.split(f"\n{flag('--camera')} : ")[1].split("\n\n")[0]
    modes = re.findall(r"(\d+)x(\d+) \[[\d.]+ fps - \(\d+, \d+\)/(\d+x\d+) crop", sensor)
    wanted = flag("--mode", f"{flag('--width')}:").split(":")[0]
    crop = min(modes, key=lambda mode: abs(int(mode[0]) - int(wanted)))[2]
    return f"[{crop} " in sensor.splitlines()[0]


def is_adapting() -> bool:
    if not flag("--tuning-file"):
        return True
    if (here / "refuses-tuning").exists():
        sys.exit("ERROR: *** failed to load the tuning file ***")
    algorithms = json.loads(Path(flag("--tuning-file")).read_text())["algorithms"]
    tuning = {name: parameters for algorithm in algorithms for name, parameters in algorithm.items()}
    return bool(tuning["rpi.contrast"].get("ce_enable", 1) or tuning["rpi.alsc"].get("n_iter", 1))


if not (own_sensor := acquire(flag("--camera"))):
    (here / "clashes").touch()
    sys.exit("ERROR: *** failed to acquire camera ***")
luma = int((here / "stride").read_text()) * int(flag("--height"))
size = luma * 3 // 2
video = (here / "frames").read_bytes() if sees_whole_field() else bytes([128] * size)
shutter, gain = flag("--shutter", "667" if (here / "stale").exists() else "20000"), flag("--gain", "2.0")
light = float(shutter) * float(gain) / AUTOMATIC_LIGHT if flag("--shutter") else 1.0
exposed = bytes(min(255, round(level * light ** (1 / 2.2))) for level in range(256))
ticked = bytes(min(255, level + 2) for level in range(256)) if is_adapting() else None
if flag("--shutter") and (here / "slow").exists():
    time.sleep(5)
with open(flag("--metadata"), "w") as metadata:
    for index in range(int(time.monotonic() * FRAMES_PER_S), sys.maxsize):
        time.sleep(max(0, index / FRAMES_PER_S - time.monotonic()))
        start = index * size % len(video)
        chroma = video[start + luma : start + size]
        is_ticked = index % TICK_FRAMES < TICK_FRAMES / 2
        sys.stdout.buffer.write(video[start : start + luma].translate(exposed))
        sys.stdout.buffer.write(chroma.translate(ticked if is_ticked else None))
        sys.stdout.buffer.flush()
        print(
            f"ExposureTime={shutter}\nAnalogueGain={gain}",
            f"ColourGains=[ 1.5, 2.25 ]\nLensPosition=1.0\nSensorTimestamp={index * 10**9 // FRAMES_PER_S}\n",
            sep="\n",
            file=metadata,
            flush=True,
        )
