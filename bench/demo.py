"""Times `make demo` in a fresh clone, from nothing installed to the first live position."""

import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import httpx
from _report import options_parser, progress, report

from harness.lab import eventually
from harness.needs import ROOT
from harness.processes import cpu_seconds, descendants


def first_position(revision):
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "romper")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", revision], cwd=clone, check=True)
        # As on a newcomer's machine: nothing in a cache, and Python's usual settings.
        env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "MAKE"))}
        began = time.monotonic()
        with subprocess.Popen(
            ["make", "demo"],
            cwd=clone,
            env=env | {"PIP_NO_CACHE_DIR": "1", "UV_NO_CACHE": "1"},
            text=True,
            stdout=subprocess.PIPE,
        ) as make:
            try:
                link = next(line for line in make.stdout if line.startswith("Lab: "))
                await_a_position(link.removeprefix("Lab: ").strip())
                wall_s, running = time.monotonic() - began, descendants(make.pid)
                installing_s = cpu_seconds(make.pid, of_finished_children=True)
                starting_s = sum(map(cpu_seconds, running))
            finally:
                make.send_signal(signal.SIGTERM)
        return {
            "wall_s": wall_s,
            "cpu_s": installing_s + starting_s,
            "installing_cpu_s": installing_s,
            "packages": len(list(clone.glob(".venv/lib/*/site-packages/*.dist-info"))),
        }


def await_a_position(link):
    with httpx.Client(follow_redirects=True, timeout=120, trust_env=False) as browser:
        home = browser.get(link).url.copy_with(path="/api/v1/hubs/pi-01", query=None)

        def live():
            shown = browser.get(home).raise_for_status().json()["positions"].get("position")
            # The earlier hours are the simulator's labels, which are not marked uncalibrated.
            return shown and shown["position"] and shown["uncalibrated"]

        eventually(live, 300)


def main():
    parser = options_parser(__doc__)
    parser.add_argument("revisions", nargs="*", default=["91272f9", "HEAD"])
    options = parser.parse_args()
    results = {}
    for revision in options.revisions:
        progress(f"Cloning and starting {revision}")
        commit = subprocess.check_output(["git", "rev-parse", revision], cwd=ROOT, text=True)
        results[revision] = first_position(commit.strip())
    report(results, options.json)


if __name__ == "__main__":
    main()
