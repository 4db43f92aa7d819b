"""A day in figures. Summaries are kept, and made again when what they rest on changes."""

import hashlib
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, Row, bindparam, select

from romper._measures import day_of, is_position, usable_seconds
from romper._protocol import ModelInfo
from romper._vocabulary import POSITIONS, State
from romper_server._days import findings, timeline
from romper_server._storage import (
    custody,
    diary,
    editions,
    model_library,
    participants,
    schema,
    verdicts,
    visits,
)
from romper_server._storage.database import Database, upsert
from romper_server._storage.participants import Participant
from romper_server._storage.records import Record, now
from romper_server._storage.study import Study, load_study

# How old a summary may be while events are still arriving for it.
_FRESH_S = 60
_DAYS_AT_ONCE = 10
# Raise this when the arithmetic changes, so that kept summaries are made again.
_METHOD = 2
_KEPT = select(schema.summaries).where(
    schema.summaries.c.participant == bindparam("code"),
    schema.summaries.c.day.in_(bindparam("days")),
)


class PositionSummary(Record):
    seconds: int
    share: float
    """Of usable time."""
    bouts: int
    mean_bout_s: float
    median_bout_s: float
    longest_bout_s: int


class Summary(Record):
    participant: str
    day: date
    zone: str
    start: int
    end: int
    """The day's end, or the present second if it is under way."""
    age_months: float | None
    """Corrected for prematurity."""
    track: str
    tracks: list[str]
    """All that were recorded."""
    finished: bool
    smoothing: str
    seconds: dict[str, int]
    """By state. They add up to `end` less `start`."""
    no_data: dict[str, int]
    """Seconds by reason."""
    recorded_start: int | None
    recorded_end: int | None
    usable_s: int
    unanswered_s: int = 0
    """Of usable time, how much the signals call garment-off while nobody has answered."""
    valid: bool
    """Whether there is enough usable time without that."""
    backfilled_s: int
    positions: dict[str, PositionSummary]
    simulated: bool
    uncalibrated: bool
    """True if any position came from a starter model."""
    foreign_model: bool = False
    """True if any came from a model that was calibrated on another infant."""
    clock_trusted: bool
    models: list[ModelInfo]


def summarise(
    db: Connection,
    day: date,
    participant: Participant,
    study: Study,
    assembled: timeline.DayTimeline,
    track: str,
) -> Summary:
    line, slices, models = assembled.timeline, assembled.slices, assembled.models
    seconds = line.seconds_by_state()
    usable = usable_seconds(seconds)
    doubted = (
        findings.unanswered_unworn(db, participant.code, line.start, line.end) if usable else []
    )
    unanswered = sum(usable_seconds(line.seconds_by_state(*stretch)) for stretch in doubted)
    lengths: dict[str, list[int]] = defaultdict(list)
    no_data: Counter[str] = Counter()
    for bout in line.bouts():
        if is_position(bout.state):
            lengths[bout.state].append(bout.end - bout.start)
        elif bout.state == State.NO_DATA:
            no_data[bout.reason] += bout.end - bout.start
    return Summary(
        participant=participant.code,
        day=day,
        zone=participant.zone,
        start=line.start,
        end=line.end,
        age_months=participant.age_months(day),
        track=track,
        tracks=list(dict.fromkeys(name for run_slice in slices for name in run_slice.run.tracks)),
        finished=assembled.finished,
        smoothing=assembled.smoothing,
        seconds=seconds,
        no_data=no_data,
        recorded_start=min((run_slice.start for run_slice in slices), default=None),
        recorded_end=max((run_slice.end for run_slice in slices), default=None),
        usable_s=usable,
        unanswered_s=unanswered,
        valid=usable > unanswered and usable - unanswered >= study.valid_day_hours * 3600,
        backfilled_s=int(line.predictions.backfilled.sum()),
        positions={
            name: _of_position(lengths[name], usable) for name in sorted(lengths, key=_order)
        },
        simulated=assembled.simulated,
        uncalibrated=any(model.uncalibrated for model in models),
        foreign_model=any(model.id in assembled.foreign_models for model in models),
        clock_trusted=all(run_slice.run.clock_trusted for run_slice in slices),
        models=models,
    )


def kept_summaries(database: Database, code: str, days: Sequence[date]) -> list[Summary]:
    """Of the position track. Those that are missing or out of date are made, and kept."""
    parts = (days[first : first + _DAYS_AT_ONCE] for first in range(0, len(days), _DAYS_AT_ONCE))
    return [summary for part in parts for summary in _keep(database, code, part)]


def kept_summary(database: Database, code: str, day: date, *, make: bool = True) -> Summary | None:
    """One of `kept_summaries`. Without `make`, the last one made however old, or None."""
    if make:
        return _keep(database, code, [day])[0]
    with database.reading() as db:
        kept = _kept(db, code, [day]).get(day)
    return Summary.model_validate_json(kept.body) if kept else None


def current_summary(db: Connection, participant: Participant, day: date) -> Summary | None:
    """The kept summary, if nothing that it rests on has changed since it was made."""
    kept = _kept(db, participant.code, [day]).get(day)
    if kept and (kept.basis, kept.changes) == _basis(db, participant, load_study(db), day):
        return Summary.model_validate_json(kept.body)
    return None


def _kept(db: Connection, code: str, days: Sequence[date]) -> dict[date, Row[*tuple[Any, ...]]]:
    return {row.day: row for row in db.execute(_KEPT, {"code": code, "days": list(days)})}


def _keep(database: Database, code: str, days: Sequence[date]) -> list[Summary]:
    summaries, made = [], []
    with database.reading() as db:
        participant, study = participants.get(db, code), load_study(db)
        stored = _kept(db, code, days)
        for day in days:
            kept, (basis, changes) = stored.get(day), _basis(db, participant, study, day)
            if (
                kept
                and kept.basis == basis
                and (kept.changes == changes or now() < kept.computed + _FRESH_S)
            ):
                summaries.append(Summary.model_validate_json(kept.body))
                continue
            assembled = timeline.of_day(db, participant, day)
            summary = summarise(db, day, participant, study, assembled, "position")
            summaries.append(summary)
            under_way = summary.end >= now() - 1
            made.append(
                {"participant": code, "day": day, "body": summary.model_dump_json()}
                | {"basis": basis, "changes": -1 if under_way else changes, "computed": now()}
            )
    if made:
        with database.writing() as db:
            participants.get(db, code)
            insert, key = upsert(db, schema.summaries), ["participant", "day"]
            newer = {name: insert.excluded[name] for name in made[0] if name not in key}
            db.execute(insert.on_conflict_do_update(index_elements=key, set_=newer), made)
    return summaries


def family_summary(database: Database, code: str, day: date) -> Summary | None:
    """As `kept_summary`, but as if the lab had excluded nothing."""
    if (kept := kept_summary(database, code, day)) is None or "excluded" not in kept.seconds:
        return kept
    with database.reading() as db:
        participant = participants.get(db, code)
        assembled = timeline.of_day(db, participant, day, for_family=True)
        return summarise(db, day, participant, load_study(db), assembled, "position")


def recorded_days(db: Connection, participant: Participant) -> list[date]:
    """The days on which a hub ran for this participant, oldest first."""
    hour, days = load_study(db).day_begins_hour, set()
    for run_slice in custody.recorded_of(db, participant.code):
        first, last = (
            day_of(t, participant.tz, hour) for t in (run_slice.start, run_slice.end - 1)
        )
        days |= {first + timedelta(n) for n in range((last - first).days + 1)}
    return sorted(days)


def _basis(db: Connection, participant: Participant, study: Study, day: date) -> tuple[str, int]:
    """A digest of all that a summary rests on but its events, and a count that rises with them."""
    start, end = timeline.span_of(db, participant, day)
    code = participant.code
    slices = custody.recorded_of(db, code, start, end)
    in_use = [edition for edition in editions.find(db, code, start, end) if edition.in_use]
    models = [model for each in slices for model in each.run.models]
    models += [model for edition in in_use for model in edition.models]
    calibrated = {model.id for model in models if not model.uncalibrated}
    basis = (
        _METHOD,
        participant,
        study.valid_day_hours,
        (start, end, end <= now()),
        visits.find(db, participant=code, start=start, end=end),
        diary.entries(db, code, start, end),
        custody.hidden_of(db, code, start, end),
        [(each.run.id, each.run.revision, each.run.erased) for each in slices],
        [sorted(verdicts.of_run(db, code, each.run.id).items()) for each in slices],
        [edition.id for edition in in_use],
        sorted(calibrated and calibrated & model_library.of_other_infants(db, code)),
    )
    return hashlib.sha256(repr(basis).encode()).hexdigest(), sum(p.run.changes for p in slices)


def _of_position(lengths: list[int], usable: int) -> PositionSummary:
    return PositionSummary(
        seconds=sum(lengths),
        share=sum(lengths) / usable,
        bouts=len(lengths),
        mean_bout_s=statistics.fmean(lengths),
        median_bout_s=statistics.median(lengths),
        longest_bout_s=max(lengths),
    )


def _order(name: str) -> tuple[int, str]:
    return POSITIONS.index(name) if name in POSITIONS else len(POSITIONS), name
