"""What the hub's watcher found in a day, set beside the diary and people's verdicts."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from romper._protocol import (
    Fault,
    Finding,
    Misfit,
    Mistake,
    Quality,
    Rest,
    RestState,
    SensorFault,
    total_quality,
)
from romper._spans import merged, remainder
from romper_server._days import timeline
from romper_server._days.validation_notes import WATCHER
from romper_server._storage import custody, diary, runs, verdicts
from romper_server._storage.participants import Participant
from romper_server._storage.records import Record, Stretches, end_of, now
from romper_server._storage.verdicts import STILL_ONGOING_S, Verdict

RESTS = ("nap", "unworn")
_SHORTEST_S = 30
_SHORTEST_CLASH_S = 120
# A nap takes ten minutes to show, and five more to be reported.
_SHORTEST_UNSEEN_S = 900
_AGREEING_SHARE = 0.5


class _Stretch(Record):
    id: str
    """To give a verdict on. A pause can split a finding into parts that share it."""
    start: int
    end: int
    ongoing: bool


class Suggestion(_Stretch):
    state: RestState
    verdict: Verdict | None
    diary: Literal["none", "agrees", "disagrees"]
    open: bool
    """Neither a verdict nor the diary has answered it."""


class Disagreement(Record):
    """The diary holds in every one."""

    start: int
    end: int
    signals: Literal["nap", "unworn", "nap_or_unworn", "awake"]
    """`awake` means that the sensors showed no rest, as in a moving pram they do not."""
    diary: Literal["nap", "unworn"]


class ShownMisfit(_Stretch):
    mistake: Mistake
    placements: list[str]
    message: str
    correctable: bool
    verdict: Verdict | None
    open: bool


class ShownFault(_Stretch):
    fault: Fault
    placement: str
    message: str


class SensorRecord(Record):
    coverage: float | None
    rate_hz: float | None
    gravity_error_g: float | None
    clipped_share: float | None
    stuck_s: float


class Findings(Record):
    suggestions: list[Suggestion]
    disagreements: list[Disagreement]
    misfits: list[ShownMisfit]
    faults: list[ShownFault]
    quality: dict[str, SensorRecord]
    """By placement."""
    watched_s: int
    """How much of the day the suggestions and the quality record rest on."""
    simulated: bool
    checked_on: str = WATCHER


class Seen(NamedTuple):
    """The part of a finding that is this participant's and not paused, in Unix seconds."""

    run: runs.StoredRun
    finding: Finding
    start: int
    end: int
    ongoing: bool
    verdict: Verdict | None

    @property
    def stretch(self) -> dict[str, object]:
        public = verdicts.public_id(self.run.id, self.finding.id)
        return {"id": public, "start": self.start, "end": self.end, "ongoing": self.ongoing}


def of_day(db: Connection, participant: Participant, day: date) -> Findings:
    start, end = timeline.span_of(db, participant, day)
    slices = custody.slices_of(db, participant.code, start, end)
    found = list(seen_in(db, participant.code, slices))
    logged = [e for e in diary.entries(db, participant.code, start, end) if e.kind in RESTS]
    suggestions = [
        _suggestion(seen, seen.finding, logged)
        for seen in found
        if isinstance(seen.finding, Rest) and seen.end - seen.start >= _SHORTEST_S
    ]
    # Sums cannot be split, so each counts once, in the day and the visit where it began.
    sums = {
        (seen.run.id, seen.finding.id): seen.finding
        for seen in found
        for run_slice in slices
        if run_slice.run is seen.run
        and run_slice.start <= seen.run.origin + seen.finding.start < run_slice.end
    }
    totals = total_quality(sums.values())
    return Findings(
        suggestions=suggestions,
        disagreements=sorted(
            [*_clashes(suggestions, logged), *_unseen(found, logged)], key=lambda d: d.start
        ),
        misfits=[_misfit(s, s.finding) for s in found if isinstance(s.finding, Misfit)],
        faults=[
            ShownFault.model_validate(
                s.stretch | s.finding.model_dump(include={"fault", "placement", "message"})
            )
            for s in found
            if isinstance(s.finding, SensorFault)
        ],
        quality={
            placement: SensorRecord.model_validate(total.figures())
            for placement, total in totals.items()
        },
        watched_s=max((total.seconds for total in totals.values()), default=0),
        simulated=any(run_slice.run.simulated for run_slice in slices),
    )


def seen_in(
    db: Connection, code: str, slices: Iterable[custody.RunSlice], kind: str | None = None
) -> Iterator[Seen]:
    for run_slice in slices:
        run = run_slice.run
        found = verdicts.findings_of(db, run, run_slice.start, kind)
        said = verdicts.of_run(db, code, run.id) if found else {}
        for finding in found:
            start, end = run.origin + finding.start, run.origin + finding.end
            lasts = finding.ongoing and now() - end < STILL_ONGOING_S
            if (first := max(start, run_slice.start)) < (last := min(end, run_slice.end)):
                yield Seen(run, finding, first, last, lasts and last == end, said.get(finding.id))


def unanswered_unworn(db: Connection, code: str, start: int, end: int) -> Stretches:
    """Where the signals say that the garment may be off, and nobody has given a verdict."""
    slices = [each for each in custody.slices_of(db, code, start, end) if not each.run.inherited]
    return merged(
        (seen.start, seen.end)
        for seen in seen_in(db, code, slices, "rest")
        if isinstance(seen.finding, Rest) and seen.finding.state != "nap" and seen.verdict is None
    )


def _suggestion(seen: Seen, rest: Rest, logged: list[diary.Entry]) -> Suggestion:
    def share(kinds: Iterable[str]) -> float:
        left = remainder(seen.start, seen.end, _stretches(logged, kinds))
        return 1 - sum(last - first for first, last in left) / (seen.end - seen.start)

    answer = "none"
    if share(RESTS) >= _AGREEING_SHARE:
        answer = "agrees" if share(_fitting(rest.state)) >= _AGREEING_SHARE else "disagrees"
    unanswered = seen.verdict is None and answer == "none"
    return Suggestion.model_validate(
        seen.stretch
        | {"state": rest.state, "verdict": seen.verdict, "diary": answer, "open": unanswered}
    )


def _misfit(seen: Seen, misfit: Misfit) -> ShownMisfit:
    return ShownMisfit.model_validate(
        seen.stretch
        | misfit.model_dump(include={"mistake", "placements", "message"})
        | {"correctable": bool(misfit.correction.moves), "verdict": seen.verdict}
        | {"open": seen.verdict is None}
    )


def _clashes(suggestions: list[Suggestion], logged: list[diary.Entry]) -> Iterator[Disagreement]:
    for suggestion in suggestions:
        for entry in logged:
            start, end = max(entry.start, suggestion.start), min(end_of(entry.end), suggestion.end)
            if entry.kind not in _fitting(suggestion.state) and end - start >= _SHORTEST_CLASH_S:
                yield _disagreement(start, end, suggestion.state, entry)


def _unseen(found: list[Seen], logged: list[diary.Entry]) -> Iterator[Disagreement]:
    """Logged rests during which the sensors were heard, and showed none."""
    heard = merged(
        (seen.start, seen.end)
        for seen in found
        if isinstance(seen.finding, Quality)
        and any((sums.coverage or 0) > 0.5 for sums in seen.finding.sensors.values())
    )
    rests = [(seen.start, seen.end) for seen in found if isinstance(seen.finding, Rest)]
    for entry in logged:
        span = entry.start, end_of(entry.end)
        for start, end in remainder(*span, [*remainder(*span, heard), *rests]):
            if end - start >= _SHORTEST_UNSEEN_S:
                yield _disagreement(start, end, "awake", entry)


def _disagreement(start: int, end: int, signals: str, entry: diary.Entry) -> Disagreement:
    return Disagreement.model_validate(
        {"start": start, "end": end, "signals": signals, "diary": entry.kind}
    )


def _fitting(state: RestState) -> tuple[str, ...]:
    return RESTS if state == "nap_or_unworn" else (state,)


def _stretches(logged: list[diary.Entry], kinds: Iterable[str]) -> Stretches:
    return [(entry.start, end_of(entry.end)) for entry in logged if entry.kind in kinds]
