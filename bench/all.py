"""Runs every benchmark in docs/methods/performance.md, at the length given there.

One that fails does not stop the rest.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

from _report import options_parser, progress

PERFORMANCE = ("speed", "hub", "days", "exports", "long_recording", "scale", "demo")
ENDURANCE = ("faults", "custody", "session")


def main():
    parser = options_parser(__doc__, PERFORMANCE)
    parser.add_argument("--long", action="store_true", help=f"add {', '.join(ENDURANCE)}: hours")
    options = parser.parse_args()
    arguments, failed = ["--seed", str(options.seed), *["--json"] * options.json], []
    for name in [*options.parts, *ENDURANCE * options.long]:
        progress(f"\n== bench/{name}.py")
        command = [sys.executable, Path(__file__).with_name(f"{name}.py"), *arguments]
        began = time.monotonic()
        if subprocess.run(command, env=os.environ | {"OMP_NUM_THREADS": "1"}).returncode:
            failed.append(name)
        progress(f"That took {time.monotonic() - began:.0f} s.")
    if failed:
        sys.exit(f"These failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
