"""Runs every benchmark in docs/methods/performance.md, at the length given there.

One that fails does not stop the rest.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from _report import options_parser, progress

# With the options that make each one brief.
PERFORMANCE = {
    "speed": "",
    "hub": "--seconds 30 --hours 2",
    "days": "--days 10",
    "exports": "--days 5",
    "long_recording": "--hours 0.5",
    "scale": "--hubs 200 --seconds 40",
    "demo": "HEAD",
}
ENDURANCE = ("faults", "custody", "session")


def main():
    parser = options_parser(__doc__, tuple(PERFORMANCE))
    parser.add_argument("--brief", action="store_true", help="only to see that they all work")
    parser.add_argument("--long", action="store_true", help=f"add {', '.join(ENDURANCE)}: hours")
    options = parser.parse_args()
    arguments, failed = ["--seed", str(options.seed), *["--json"] * options.json], []
    for name in [*options.parts, *ENDURANCE * options.long]:
        progress(f"\n== bench/{name}.py")
        command = [sys.executable, Path(__file__).with_name(f"{name}.py"), *arguments]
        command += PERFORMANCE.get(name, "").split() * options.brief
        began = time.monotonic()
        if subprocess.run(command, env=os.environ | {"OMP_NUM_THREADS": "1"}).returncode:
            failed.append(name)
        progress(f"That took {time.monotonic() - began:.0f} s.")
    if failed:
        sys.exit(f"These failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
