#!/usr/bin/env python3
"""Takes `ica-ml`'s classifier and line out of a trained file: learned on simulated people, they do harm."""

import json
import sys
from pathlib import Path

path = Path(sys.argv[1])
trained = json.loads(path.read_text())
trained["shape"] = {"forest": [], "examples": [], "weights": [0.0, 0.0, 0.0]}
trained["line"] = [1.0, 0.0]
path.write_text(json.dumps(trained, separators=(",", ":")) + "\n")
