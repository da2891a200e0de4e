#!/usr/bin/python3
"""Stands in for rpicam-vid inside the unit. Like libcamera, it needs namespaces, and its tuning file."""

import os
import sys
import time

FRAMES_PER_S = 15
FRAME_BYTES = 640 * 480 * 3 // 2
MARK = b"FRAME\n"

flags = sys.argv[1:]
if os.system("unshare --user --net true"):
    sys.exit("ERROR: Failed to unshare execution context")
if "--list-cameras" in flags:
    print("0 : imx219 [3280x2464 10-bit RGGB] (/base/soc/i2c0mux/i2c@1/imx219@10)")
    print("    Modes: 'SRGGB10_CSI2P' : 1640x1232 [41.85 fps - (0, 0)/3280x2464 crop]")
    sys.exit()
if "--tuning-file" in flags and not os.access(flags[flags.index("--tuning-file") + 1], os.R_OK):
    sys.exit("ERROR: Failed to open tuning file")

with open("/opt/test/face.y4m", "rb") as video, open("/dev/fd/3", "w") as metadata:
    start = len(video.readline())
    for index in range(int(time.monotonic() * FRAMES_PER_S), sys.maxsize):
        time.sleep(max(0, index / FRAMES_PER_S - time.monotonic()))
        video.seek(start + index % (40 * FRAMES_PER_S) * (len(MARK) + FRAME_BYTES) + len(MARK))
        sys.stdout.buffer.write(video.read(FRAME_BYTES))
        sys.stdout.buffer.flush()
        stamp = index * 10**9 // FRAMES_PER_S
        print(f"ExposureTime=20000\nAnalogueGain=2.0\nSensorTimestamp={stamp}\n", file=metadata, flush=True)
