"""What simulated days cost to store and to open, side by side with the first release.

Both collectors are real processes, which get their events over MQTT. Times are their own CPU time.
"""

import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
from _report import options_parser, progress, report

from harness import packing_run
from harness.home_days import home_day
from harness.lab import eventually
from harness.served import served_lab
from harness.services import postgresql
from harness.stored import is_packed
from harness.whole_path import DAY, EIGHT_AM

DAY_S = 12 * 3600
ROUTES = ("", "/timeline", "/bouts")
# A day under way is asked for at its worst, just before more of it would be packed.
LOOSE_S = 850
POLLS = 5
AT_ONCE = 40


def one_collector(days, database, *, first_release):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        where = {"database_url": stack.enter_context(postgresql())} if database != "sqlite" else {}
        lab = stack.enter_context(served_lab(folder, first_release=first_release, **where))
        homes = [lab.add_family(f"P{n}") for n in range(len(days))]
        paths = [f"/participants/{home.hub}/days/{DAY}" for home in homes]
        cpu_of_opening(lab, paths[:1])  # While it is empty, so that nothing is left to import.
        empty_mb = packing_run.database_mb(lab.database)
        for day, home in zip(days, homes, strict=True):
            day.log(lab, home.hub, EIGHT_AM)
            day.send(home, EIGHT_AM)
        figures = {} if first_release else {"packed_after_s": await_packing(lab)}
        figures["database_mb"] = (packing_run.database_mb(lab.database) - empty_mb) / len(days)
        figures["finished_cpu_s"] = cpu_of_opening(lab, paths)

        zone = f"Etc/GMT{(datetime.now(UTC).hour - 8) % 24 - 12:+d}"  # where it is 20:00
        home, origin = lab.add_family("today", zone=zone), int(time.time()) - DAY_S
        days[0].send(home, origin, last=DAY_S - LOOSE_S)
        if not first_release:
            await_packing(lab)
        days[0].send(home, origin, first=DAY_S - LOOSE_S)
        today = f"/participants/today/days/{datetime.now(ZoneInfo(zone)).date()}"
        figures["under_way_cpu_s"] = cpu_of_opening(lab, [today] * POLLS)
        assert not lab.get(today)["finished"]

        lab.api.get("/exports/days.csv").raise_for_status()  # Its libraries stay in memory.
        # Last, and only once for the first release, which a crowd may bring down.
        crowds = {"peak_mb": ROUTES} | ({} if first_release else {"seconds_peak_mb": ["/seconds"]})
        for key, routes in crowds.items():
            lab.peak_mb()
            asked = [paths[0] + routes[n % len(routes)] for n in range(AT_ONCE)]
            figures[f"{key}_refused"], figures[key] = crowd(lab, asked)
        return figures


def crowd(lab, paths):
    """How many are not answered when all are asked at once, and the collector's peak memory."""
    try:
        return len(paths) - lab.get_at_once(paths).count(200), lab.peak_mb()
    except (httpx.TransportError, StopIteration):  # It has exited, and has no memory to tell of.
        return len(paths), None


def await_packing(lab):
    began = time.monotonic()
    eventually(lambda: is_packed(lab.database), 600)
    time.sleep(3)  # for the space to be given back
    return time.monotonic() - began


def cpu_of_opening(lab, days):
    """For each day's summary, timeline and bouts."""
    began = lab.cpu_s()
    for day in days:
        for route in ROUTES:
            lab.api.get(day + route).raise_for_status()
    return (lab.cpu_s() - began) / len(days)


def main():
    parser = options_parser(__doc__, ("day", "study"))
    parser.add_argument("--days", type=int, default=300, help="of the study; each takes 11 MB")
    parser.add_argument("--database", choices=("sqlite", "postgresql"), default="sqlite")
    options = parser.parse_args()
    results = {}
    if "day" in options.parts:
        progress("Six finished days, and one under way")
        days = [home_day(options.seed + n, DAY_S) for n in range(6)]
        old, new = (one_collector(days, options.database, first_release=r) for r in (True, False))
        results["day"] = {"release": old, "now": new} | {
            f"{kind}_speedup": old[f"{kind}_cpu_s"] / new[f"{kind}_cpu_s"]
            for kind in ("finished", "under_way")
        }
    if "study" in options.parts:
        progress(f"A study of {options.days} days, before and after its upgrade")
        results["study"] = packing_run.run(options.seed, options.days, database=options.database)
    report(results, options.json)


if __name__ == "__main__":
    main()
