#!/usr/bin/env python3
"""Stands in for rpicam-vid: padded I420 frames in real time, each followed by its metadata.

Beside it lie `frames` (raw video, already padded) and `stride`; it appends its arguments to `calls`.
"""

import sys
import time
from pathlib import Path

FRAMES_PER_S = 15
here = Path(sys.argv[0]).parent
flags = sys.argv[1:]
if "--list-cameras" in flags:
    print("Available cameras\n-----------------\n0 : imx708 [4608x2592 10-bit RGGB] (/base/i2c/imx708@1a)")
    sys.exit()
with (here / "calls").open("a") as calls:
    print(*flags, file=calls)


def flag(name: str, usual: str = "") -> str:
    return flags[flags.index(name) + 1] if name in flags else usual


size = int((here / "stride").read_text()) * int(flag("--height")) * 3 // 2
video = (here / "frames").read_bytes()
with open(flag("--metadata"), "w") as metadata:
    for index in range(int(time.monotonic() * FRAMES_PER_S), sys.maxsize):
        time.sleep(max(0, index / FRAMES_PER_S - time.monotonic()))
        start = index * size % len(video)
        sys.stdout.buffer.write(video[start : start + size])
        sys.stdout.buffer.flush()
        print(
            f"ExposureTime={flag('--shutter', '20000')}\nAnalogueGain={flag('--gain', '2.0')}",
            f"ColourGains=[ 1.5, 2.25 ]\nLensPosition=1.0\nSensorTimestamp={index * 10**9 // FRAMES_PER_S}\n",
            sep="\n",
            file=metadata,
            flush=True,
        )
