"""Packed events must give what loose ones do, whenever the packing happens."""

import asyncio
import random
import zlib
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import Boolean, Column, Double, Text, func, select, update

from harness.events import make_run
from harness.lab import ON_BOTH_DATABASES, eventually
from harness.stored import is_packed
from romper._protocol import IncidentEvent, PositionEvent
from romper_server._packer import Packer
from romper_server._storage import columns, events, runs, schema

pytestmark = ON_BOTH_DATABASES
START = 1_700_000_000
# Around the borders of the first hours, so that few events meet often and in several packs.
SECONDS = [*range(4), *range(3596, 3604), *range(7198, 7202)]


def some_event(seed, seq):
    """A `seq` always stands for the same event, as it does on a hub."""
    own = random.Random(f"{seed} {seq}")
    stamp = {"seq": seq, "second": own.choice(SECONDS)}
    if own.random() < 0.3:
        return IncidentEvent(**stamp, code="c", message=f'"é\n{seq}')
    position = own.choice(["prone", "hé, ld", None])
    return PositionEvent(
        **stamp,
        track=own.choice(["position", "posture"]),
        model=own.choice("ab"),
        position=position,
        raw_position=own.choice(["prone", None]),
        confidence=own.choice([None, 0, own.random()]),
        reason=None if position else "no_sensors",
        sensors=own.choice([(), ("a", "b")]),
        backfilled=own.random() < 0.5,
    )


def stored_positions(db, run, track, first, last):
    found = events.read_seconds(db, run, track, first, last)
    for values in zip(*(column.tolist() for column in found.values()), strict=True):
        row = {name: v for name, v in zip(found, values, strict=True) if v != "" and v == v}
        yield PositionEvent(
            **row | {"sensors": row.get("sensors", "").replace(",", " ").split()}, track=track
        )


def run_of(lab, hub):
    with lab.context.database.reading() as db:
        return runs.get(db, hub, "run1").id


def count(lab, table, run):
    with lab.context.database.reading() as db:
        return db.scalar(select(func.count()).where(table.c.run == run))


@pytest.mark.parametrize("seed", range(3))
def test_late_repeated_and_erased_events_read_as_a_plain_list_of_them_would(lab, code, seed):
    rng, database = random.Random(seed), lab.context.database
    lab.add_family(code)
    lab.store(code, make_run(), [some_event(seed, 0)])
    run, held = run_of(lab, code), {0: some_event(seed, 0)}
    for _ in range(40):
        first, last = sorted(rng.sample(SECONDS, 2))
        step = rng.choice(["send", "send", "pack", "pack an hour", "erase", "erase positions"])
        if step == "send":
            sent = [some_event(seed, rng.randrange(150)) for _ in range(15)]
            lab.store(code, make_run(), sent)
            held |= {event.seq: event for event in sent}
        with database.writing() as db:
            if step.startswith("pack"):
                events.pack(db, run, None if step == "pack" else rng.randrange(3))
            elif step.startswith("erase"):
                kept = ["incident"] * (step != "erase")
                gone = [e for e in held.values() if first <= e.second < last and e.kind not in kept]
                assert events.erase(db, run, first, last, kept=kept) == bool(gone)
                held = {seq: event for seq, event in held.items() if event not in gone}

        first, last = rng.choice([(0, 10_000), sorted(rng.sample(SECONDS, 2))])
        within = [e for e in held.values() if first <= e.second < last]
        within.sort(key=lambda event: (event.second, event.seq))
        positions = [e for e in within if e.kind == "position"]
        incidents = [e for e in within if e.kind == "incident"]
        with database.reading() as db:
            for track in ("position", "posture"):
                own = groupby((e for e in positions if e.track == track), lambda e: e.second)
                expected = [list(same_second)[-1] for _, same_second in own]
                assert list(stored_positions(db, run, track, first, last)) == expected
            assert list(events.read_reports(db, run, "incident", first, last)) == incidents
            newest = events.read_reports(db, run, "incident", first, last, newest=2)
            assert list(newest) == incidents[-2:]
            recorded = events.recorded_seconds(db, run, first, last)
            assert recorded.tolist() == sorted({e.second for e in positions})


def test_no_word_of_what_was_erased_or_edited_stays_in_a_pack(lab, code):
    lab.add_family(code)
    lab.store_positions(code, START, ["prone", "private", "prone"])
    told = [IncidentEvent(seq=s, second=2, code="c", message=f"secret{s}") for s in (3, 4)]
    lab.store(code, make_run(), told)
    run, shorter = run_of(lab, code), told[1].model_copy(update={"message": "public"})
    with lab.context.database.writing() as db:
        events.pack(db, run)
        events.erase(db, run, 1, 2)
        events.edit_reports(db, run, "incident", 0, 3, lambda e: shorter if e.seq == 4 else None)
        assert list(events.read_reports(db, run, "incident", 0, 3)) == [shorter]
        packs = db.scalars(select(schema.packs.c.content).where(schema.packs.c.run == run))
        plain = b"".join(zlib.decompress(content[1:]) for content in packs)
    assert b"prone" in plain
    assert b"private" not in plain
    assert b"secret" not in plain


def test_a_run_is_packed_when_it_stops_and_before_that_when_much_of_it_is_loose(lab, code):
    lab.add_family(code)
    packer = Packer(lab.context.database)
    lab.store_positions(code, START, ["prone"] * 1000)
    run = run_of(lab, code)
    asyncio.run(packer.look())
    assert (count(lab, schema.seconds, run), count(lab, schema.packs, run)) == (0, 1)

    lab.store(code, make_run(), [IncidentEvent(seq=1000, second=999, code="c", message="")])
    for _ in range(2):
        asyncio.run(packer.look())
    assert (count(lab, schema.reports, run), count(lab, schema.packs, run)) == (0, 2)
    assert lab.get(f"/participants/{code}/days/2023-11-14")["seconds"]["prone"] == 1000


def test_a_damaged_pack_costs_only_its_own_hour(lab, code, caplog):
    lab.add_family(code)
    lab.store_positions(code, START, ["prone"] * 3700)
    run, c = run_of(lab, code), schema.packs.c
    with lab.context.database.writing() as db:
        events.pack(db, run)
        db.execute(update(schema.packs).where(c.run == run, c.hour == 0).values(content=b"\x01x"))
    assert lab.get(f"/participants/{code}/days/2023-11-14")["seconds"]["prone"] == 100
    assert "is damaged" in caplog.text


def test_a_column_added_later_is_blank_in_an_earlier_pack(lab):
    before = [schema.seconds.c.second]
    added = [Column("a", Text), Column("b", Double), Column("c", Boolean, nullable=False)]
    content = columns.compress(columns.from_rows(before, [(7,), (2**31 - 1,)]))
    found = columns.decompress([*before, *added], content)
    assert found["second"].tolist() == [7, 2**31 - 1]
    assert (found["a"].tolist(), found["c"].tolist()) == (["", ""], [False, False])
    assert np.isnan(found["b"]).all()


def test_space_that_could_not_be_given_back_at_once_is_given_back_later(lab, code):
    database = lab.context.database

    def size():
        if database.is_sqlite:
            return sum(Path(f"{database.name}{end}").stat().st_size for end in ("", "-wal"))
        with database.reading() as db:
            return db.scalar(select(func.pg_total_relation_size("seconds")))

    lab.add_family(code)
    packer = Packer(database)
    with database.reading() as backup:
        backup.execute(select(schema.seconds).limit(1)).all()
        lab.store_positions(code, START, ["prone"] * 20_000)
        eventually(lambda: asyncio.run(packer.look()) or is_packed(database))
        held = size()
    eventually(lambda: asyncio.run(packer.look()) or size() < held / 2, 10)
