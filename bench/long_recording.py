"""Time and memory of `romper import` and `romper classify`, on a day and on ten days.

`speed` sets the day against the first release, and against `pyarrow.csv` only reading its files.
The exports are a simulated infant's ten minutes over and over, with a strike near each end.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow.csv
from _report import options_parser

from harness import release
from romper_models._importers.number_text import csv_rows
from romper_sim._infant import SimulatedDay

PLACEMENTS = ("left_thigh", "left_ankle", "right_thigh", "right_ankle")
LOOP_S, EPOCH_MS, STRIKE_S = 600, 1709627400000, 5
ROUNDS = 5


def write_exports(folder, hours, placements, rate_hz, seed):
    """An accelerometer's and a gyroscope's file for each sensor. Returns the strikes' times."""
    day = SimulatedDay(9, seed=seed, duration_s=LOOP_S + 1, pace="lively")
    loops = max(round(hours * 3600 / LOOP_S), 1)
    time_ms = np.arange(LOOP_S * rate_hz) * 1000 / rate_hz
    for placement, stream in day.recording(placements, rate_hz).streams.items():
        for signal, unit, first in (("acc", "g", 0), ("gyro", "deg/s", 3)):
            with (folder / f"{placement}_{signal}.csv").open("wb") as file:
                axes = ",".join(f"{axis}-axis ({unit})" for axis in "xyz")
                file.write(f"epoch (ms),{axes}\n".encode())
                for loop in range(loops):
                    values = stream.values[: len(time_ms), first : first + 3].copy()
                    if signal == "acc" and loop in (0, loops - 1):
                        values[STRIKE_S * rate_hz] += 8
                    stamps = EPOCH_MS + loop * LOOP_S * 1000 + time_ms
                    file.write(csv_rows(np.column_stack([stamps, values]), (0, 3, 3, 3)))
    return STRIKE_S, (loops - 1) * LOOP_S + STRIKE_S


def run(*arguments, first_release=False):
    """The command's CPU seconds, and its peak memory in MB."""
    command = [sys.executable, "-P", "-m", "romper_cli", *map(str, arguments)]
    environment = (release.environment() if first_release else os.environ) | {
        "OMP_NUM_THREADS": "1"
    }
    with tempfile.TemporaryFile() as said:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=said, stderr=said, env=environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            sys.exit(said.read().decode())
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def pyarrow_seconds(paths):
    """The CPU that one thread takes only to read the files. A worker holds them, and not we."""
    script = "from long_recording import read_all; import sys; read_all(sys.argv[1:])"
    command = [sys.executable, "-c", script, *paths]
    return float(subprocess.check_output(command, cwd=Path(__file__).parent))


def read_all(paths):
    began = time.process_time()
    for path in paths:
        pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(use_threads=False))
    print(time.process_time() - began)


@contextmanager
def exported(hours, options):
    """A folder of exports, and the options that line them up."""
    with tempfile.TemporaryDirectory() as scratch:
        (exports := Path(scratch, "exports")).mkdir()
        placements = PLACEMENTS[: options.sensors]
        first, last = write_exports(exports, hours, placements, options.rate, options.seed)
        yield exports, ("--sync", first, "--sync", last)


def measure(exports, marks, hours, first_release=False):
    visit, table = (exports.with_name(n) for n in (f"visit-{first_release}", "out.csv"))
    shutil.rmtree(visit, ignore_errors=True)
    imported = run("import", exports, "-o", visit, *marks, first_release=first_release)
    classified = run("classify", visit, "-o", table, first_release=first_release)
    with table.open() as rows:
        windows = sum(",," not in row for row in rows) - 1
    return {
        "hours": hours,
        "windows": windows,
        "import_cpu_s": round(imported[0], 1),
        "classify_cpu_s": round(classified[0], 1),
        "import_mb": round(imported[1]),
        "classify_mb": round(classified[1]),
    }


def speed(exports, marks, hours):
    """This version's figures, and the comparisons. Each is the median of rounds taken in turn."""
    rounds = []
    for _ in range(ROUNDS):
        now, old = (measure(exports, marks, hours, first_release=r) for r in (False, True))
        read = {"import": exports.glob("*.csv"), "classify": exports.parent.glob("*-False/*.gz")}
        rounds.append((now, old, {name: pyarrow_seconds(sorted(read[name])) for name in read}))
    now, old, floors = (
        {key: median(row[key] for row in rows) for key in rows[0]}
        for rows in zip(*rounds, strict=True)
    )
    figures = {"release": old}
    for command, floor in floors.items():
        seconds = now[f"{command}_cpu_s"]
        figures[f"{command}_pyarrow_s"] = round(floor, 2)
        figures[f"{command}_times_faster"] = round(old[f"{command}_cpu_s"] / seconds, 2)
        figures[f"{command}_times_pyarrow"] = round(seconds / floor, 2)
    return now, figures


def growth(short, long):
    seconds = [row["import_cpu_s"] + row["classify_cpu_s"] for row in (short, long)]
    return {
        "time_ratio": round(seconds[1] / seconds[0], 2),
        "memory_ratio": round(max(long[k] / short[k] for k in ("import_mb", "classify_mb")), 2),
    }


def main():
    parser = options_parser(__doc__, ("speed", "growth"))
    parser.add_argument("--hours", type=float, default=12, help="the shorter recording")
    parser.add_argument("--sensors", type=int, default=4, choices=(1, 2, 3, 4))
    parser.add_argument("--rate", type=int, default=50, choices=(25, 50, 100), help="in Hz")
    options = parser.parse_args()
    with exported(options.hours, options) as day:
        if "speed" in options.parts:
            now, figures = speed(*day, options.hours)
        else:
            now, figures = measure(*day, options.hours), {}
    runs = [now]
    if "growth" in options.parts:
        with exported(10 * options.hours, options) as days:
            runs.append(measure(*days, 10 * options.hours))
        figures |= growth(*runs)
    if options.json:
        print(json.dumps({**figures, "sensors": options.sensors, "runs": runs}))
        return
    rows = [("now", row) for row in runs]
    rows += [("first release", figures.pop("release"))] if "release" in figures else []
    for name, cells in [("", runs[0]), *((name, row.values()) for name, row in rows)]:
        print("".join(f"{cell:>16}" for cell in (name, *cells)))
    for name, figure in figures.items():
        print(f"{name.replace('_', ' ')}: {figure}")


if __name__ == "__main__":
    main()
