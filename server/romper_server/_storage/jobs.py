"""Work on raw samples, kept in the database so that any collector can take it up."""

from collections.abc import Collection, Iterable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator
from sqlalchemy import ColumnElement, Connection, bindparam, insert, select, update

from romper._protocol import RawSent, Span, on_run_clock
from romper._spans import complement, remainder
from romper_server._errors import NotFoundError
from romper_server._storage import hubs, orders, visits
from romper_server._storage.raw import RawStore
from romper_server._storage.records import FOREVER, Record, Stretches, now
from romper_server._storage.schema import jobs

Kind = Literal["calibration", "arms", "reclassify", "session", "training"]
UPLOADING, WORKING, DONE, FAILED = "uploading", "working", "done", "failed"
CLAIM_S = 30
NOBODY = ""
"""The participant of a job on several infants. Its lock is that of every hub."""


class StoredJob(Record):
    id: int
    participant: Annotated[str, BeforeValidator(lambda code: code or NOBODY)]
    kind: Kind
    state: str
    request: dict[str, Any]
    stretches: Stretches
    raw_wanted: Stretches
    raw_received: Stretches
    result: dict[str, Any] | None
    message: str | None
    author: str
    created: int
    updated: int
    revision: int
    claimed_until: int | None


_COLUMNS = [jobs.c[name] for name in StoredJob.model_fields]
_OF = (
    select(*_COLUMNS)
    .where(jobs.c.participant == bindparam("code"), jobs.c.kind.in_(bindparam("kinds")))
    .order_by(jobs.c.id)
)


def lock(db: Connection, code: str) -> None:
    """Whoever changes a participant's jobs holds their hubs' locks, as an erasure does."""
    hubs.lock(db, {visit.hub for visit in visits.find(db, participant=code)})


def add(db: Connection, code: str, kind: Kind, author: str, **columns: Any) -> StoredJob:
    made = {"kind": kind, "author": author, "created": now(), "updated": now()}
    made["participant"] = code or None
    job = StoredJob.from_row(db.execute(insert(jobs).values(made | columns).returning(jobs)).one())
    if job.raw_wanted:
        orders.refresh_for(db, code)
    return job


def where(db: Connection, *conditions: ColumnElement[bool]) -> list[StoredJob]:
    """The oldest first."""
    rows = db.execute(select(*_COLUMNS).where(*conditions).order_by(jobs.c.id))
    return [StoredJob.from_row(row) for row in rows]


def of(db: Connection, code: str, *kinds: Kind) -> list[StoredJob]:
    return [StoredJob.from_row(row) for row in db.execute(_OF, {"code": code, "kinds": kinds})]


def get(db: Connection, code: str, job: int) -> StoredJob:
    if not (found := where(db, jobs.c.participant == (code or None), jobs.c.id == job)):
        raise NotFoundError(f"{code} has no job {job}.")
    return found[0]


def content(db: Connection, job: StoredJob) -> bytes:
    return db.scalar(select(jobs.c.content).where(jobs.c.id == job.id)) or b""


def change(db: Connection, raw: RawStore, job: StoredJob, **columns: Any) -> StoredJob:
    """Borrowed samples that no job wants any longer, and no session keeps, are erased at once."""
    moved = {"updated": now(), "revision": jobs.c.revision + 1, "claimed_until": None}
    db.execute(update(jobs).where(jobs.c.id == job.id).values(moved | columns))
    changed = get(db, job.participant, job.id)
    if changed.raw_wanted != job.raw_wanted:
        orders.refresh_for(db, job.participant)
    if {*job.raw_wanted, *_kept(job)} - {*changed.raw_wanted, *_kept(changed)}:
        for hub in {visit.hub for visit in visits.find(db, participant=job.participant)}:
            _give_back(db, raw, hub)
    return changed


def is_unchanged(db: Connection, job: StoredJob) -> bool:
    """Takes the lock, so it stays so until the transaction ends."""
    lock(db, job.participant)
    return bool(db.scalar(select(jobs.c.revision).where(jobs.c.id == job.id)) == job.revision)


def unclaimed(db: Connection, kinds: Collection[Kind]) -> list[StoredJob]:
    free = jobs.c.claimed_until.is_(None) | (jobs.c.claimed_until < now())
    return where(db, jobs.c.state == WORKING, jobs.c.kind.in_(kinds), free)


def claim(db: Connection, job: StoredJob) -> StoredJob | None:
    """None if another collector was quicker. A claim lapses unless it is kept up."""
    taken = {"revision": job.revision + 1, "claimed_until": now() + CLAIM_S}
    free = jobs.c.claimed_until.is_(None) | (jobs.c.claimed_until < now())
    won = db.execute(update(jobs).where(_same(job), free).values(taken)).rowcount
    return job.model_copy(update=taken) if won else None


def keep_claim(db: Connection, job: StoredJob) -> bool:
    kept = update(jobs).where(_same(job)).values(claimed_until=now() + CLAIM_S)
    return bool(db.execute(kept).rowcount)


def note_received(db: Connection, hub: str, sent: RawSent) -> None:
    hubs.lock(db, [hub])
    spans = {(span.start_utc, span.end_utc) for span in sent.spans}
    for number, wanted in orders.raw_wanted(db, visits.find(db, hub=hub)).items():
        if number <= sent.raw_request:
            known = where(db, jobs.c.id == number)[0].raw_received
            received = sorted({*known, *(span for span in wanted if span in spans)})
            db.execute(update(jobs).where(jobs.c.id == number).values(raw_received=received))


def has_its_samples(db: Connection, job: StoredJob) -> bool:
    wanted = orders.raw_wanted(db, visits.find(db, participant=job.participant)).get(job.id, [])
    return not any(remainder(start, end, job.raw_received) for start, end in wanted)


def touches(stretches: Iterable[tuple[int, int | None]], others: Stretches) -> bool:
    return any(a < last and first < (b or FOREVER) for a, b in stretches for first, last in others)


def _same(job: StoredJob) -> ColumnElement[bool]:
    return (jobs.c.id == job.id) & (jobs.c.revision == job.revision)


def _kept(job: StoredJob) -> Stretches:
    return job.stretches if job.kind == "session" else []


def _give_back(db: Connection, raw: RawStore, hub: str) -> None:
    wanted = list(orders.current(db, hub).raw_wanted)
    for visit in visits.find(db, hub=hub):
        own = [visit.within(*s) for job in of(db, visit.participant, "session") for s in _kept(job)]
        wanted += [Span(start_utc=start, end_utc=end) for start, end in own if start < end]
    for run in raw.runs(hub):
        if raw.borrowed(hub, run):
            header = raw.header(hub, run) if wanted else None
            kept = on_run_clock(wanted, header.run.origin_utc) if header else []
            raw.give_back(hub, run, complement(kept) if kept else None)
