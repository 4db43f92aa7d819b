"""A study stored by the first release, asked again after this version has packed it.

The release stores a few simulated days as hubs send them, and the rest are copies of their rows.
"""

import csv
import io
import tempfile
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import MetaData, delete, func, insert, literal, select

from harness.home_days import home_day
from harness.lab import eventually
from harness.served import served_lab
from harness.services import postgresql
from harness.stored import is_packed
from harness.whole_path import DAY, EIGHT_AM
from romper_server._storage import schema

_DAYS_EACH = 10
_PATIENCE_S = 7200
_EMPTY_MB = 10
_ROUTES = ("", "/timeline", "/bouts", "/seconds", "/findings")


class Stored(NamedTuple):
    token: str
    codes: list[str]
    asked_in_full: int
    figures: dict
    answers: dict


def run(seed=0, days=300, hours=12.0, database="sqlite", distinct=3):
    with ExitStack() as stack:
        # Not in /tmp, which may be memory.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        where = {"database_url": stack.enter_context(postgresql())} if database != "sqlite" else {}
        return upgrade(folder, store(folder, seed, days, hours, distinct, **where), **where)


def store(folder, seed, days, hours, distinct, **where):
    """Fill a collector of the first release, and ask it everything."""
    with served_lab(folder, first_release=True, **where) as lab:
        sources = [home_day(seed + n, round(hours * 3600)) for n in range(distinct)]
        codes = _fill(lab, sources, days)
        return Stored(lab.token, codes, distinct, *_ask(lab, codes, distinct))


def upgrade(folder, stored, **where):
    """Serve the same folder with this version, kill it halfway through, and ask again."""
    before, answers, days = stored.figures, stored.answers, len(stored.answers["days.csv"])
    with served_lab(folder, token=stored.token, **where) as lab:
        _await(lambda: _packed_runs(lab) > days // 2)
        cpu_s, peak_mb, log = lab.cpu_s(), lab.peak_mb(), lab.service.log.read_text()
        lab.service.kill()
        killed_midway = not is_packed(lab.database)
    with served_lab(folder, token=stored.token, **where) as lab:
        _await(lambda: is_packed(lab.database))
        # PostgreSQL's own vacuum may hold a table for minutes, and the packer waits its turn.
        _await(lambda: database_mb(lab.database) < before["database_mb"] / 10 + _EMPTY_MB)
        migration = {
            "killed_midway": killed_midway,
            "cpu_s": cpu_s + lab.cpu_s(),
            "peak_mb": max(peak_mb, lab.peak_mb()),
            "progress_lines": (log + lab.service.log.read_text()).count("Packing recordings"),
        }
        after, new_answers = _ask(lab, stored.codes, stored.asked_in_full)
    return {
        "days": days,
        "migration": migration,
        "answers_compared": len(answers),
        "answers_changed": [key for key in answers if not holds(answers[key], new_answers[key])],
        "release": before,
        "now": after,
    } | {
        f"{what}_speedup": before[f"{what}_cpu_s"] / after[f"{what}_cpu_s"]
        for what in ("days_csv", "cohort", "cohort_again", "days_csv_after_cohort")
    }


def holds(old, new):
    """Whether an answer says all that it did. It may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and holds(value, new[key]) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


def database_mb(database):
    """Free pages included."""
    pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    query = pages if database.is_sqlite else "SELECT pg_database_size(current_database())"
    with database.reading() as db:
        return db.exec_driver_sql(query).scalar() / 1e6


def _fill(lab, sources, days):
    """The first infants have the days that are copied, and each infant gets up to ten."""
    codes = [f"P{n:03}" for n in range(max(len(sources), -(-days // _DAYS_EACH)))]
    enrolments = [lab.add_family(code, birth_date="2024-09-01") for code in codes]
    for source, enrolment in zip(sources, enrolments, strict=False):
        source.send(enrolment, EIGHT_AM)
    with lab.database.reading() as db:
        (tables := MetaData()).reflect(db)
        sent = db.execute(select(tables.tables["runs"]).order_by("id")).all()
    for number in range(days):
        code, origin = codes[number % len(codes)], EIGHT_AM + number // len(codes) * 86_400
        if number >= len(sources):
            changes = {"hub": code, "name": f"copy{number}", "origin": origin}
            _copy(lab.database, tables.tables, sent[number % len(sent)]._asdict() | changes)
        sources[number % len(sources)].log(lab, code, origin)
    return codes


def _copy(database, tables, described):
    original, runs = described.pop("id"), tables["runs"]
    with database.writing() as db:
        copy = db.scalar(insert(runs).values(described).returning(runs.c.id))
        for table in (tables["seconds"], tables["reports"]):
            rest = [column for column in table.c if column.name != "run"]
            rows = select(literal(copy), *rest).where(table.c.run == original)
            db.execute(insert(table).from_select(["run", *(c.name for c in rest)], rows))


def _ask(lab, codes, in_full):
    """Every day's summary and row of `days.csv`, and everything about a few days."""
    with lab.database.writing() as db:
        db.execute(delete(schema.summaries))
    figures = {"database_mb": database_mb(lab.database)}
    unaided = _ask_days_csv(lab, figures, "days_csv")
    for key in ("cohort_cpu_s", "cohort_again_cpu_s"):
        began = lab.cpu_s()
        answers = {code: lab.get(f"/participants/{code}/days") for code in codes}
        figures[key] = lab.cpu_s() - began

    answers["days.csv"] = unaided
    answers["days.csv after the cohort"] = _ask_days_csv(lab, figures, "days_csv_after_cohort")

    for day in (f"/participants/{code}/days/{DAY}" for code in codes[:in_full]):
        answers |= {day + route: lab.get(day + route) for route in _ROUTES}
        for file in (f"{day}/exports/seconds.csv", f"{day}/exports/bouts.csv"):
            answers[file] = _table(lab.api.get(file).raise_for_status().content)
    return figures, answers


def _ask_days_csv(lab, figures, name):
    began, arrivals, chunks = lab.cpu_s(), [time.monotonic()], []
    with lab.api.stream("GET", "/exports/days.csv") as download:
        for chunk in download.raise_for_status().iter_bytes():
            arrivals.append(time.monotonic())
            chunks.append(chunk)
    figures[f"{name}_cpu_s"] = lab.cpu_s() - began
    figures[f"{name}_silence_s"] = max(b - a for a, b in pairwise(arrivals))
    return _table(b"".join(chunks))


def _await(condition):
    eventually(lambda: condition() or time.sleep(0.5), _PATIENCE_S)


def _table(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def _packed_runs(lab):
    with lab.database.reading() as db:
        return db.scalar(select(func.count(schema.packs.c.run.distinct())))
