"""Packs loose events in the background, those of an earlier release's database included."""

import asyncio
import logging
import time
from typing import NamedTuple

from sqlalchemy import exists, select

from romper_server._background import attempt
from romper_server._storage import events
from romper_server._storage.database import Database
from romper_server._storage.schema import reports, runs, seconds

_log = logging.getLogger(__name__)
# Longer than the time between a hub's health reports, so that a run with no news has stopped.
_LOOK_EVERY_S = 15
# A day under way is read with at most about this many loose rows.
_MOST_LOOSE_ROWS = 900
_PROGRESS_EVERY_S = 5
# Ingest waits for the same lock, and must get it between two hours.
_REST_S = 0.005


class _Loose(NamedTuple):
    run: int
    changes: int
    crowded: bool


class Packer:
    """Packs a run when it has stopped, and meanwhile whenever enough of it is loose.

    Each hour is one transaction, so memory is bounded, and a collector killed midway carries on.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._changes: dict[int, int] = {}
        # The last collector may have been stopped between packing and shrinking.
        self._shrunk = False

    async def run(self) -> None:
        while True:
            await self.look()
            await asyncio.sleep(_LOOK_EVERY_S)

    async def look(self) -> None:
        """Pack what is due. A run has stopped if it has not changed since the last look."""
        loose = await attempt(self._find_loose) or []
        stopped = {each.run for each in loose if self._changes.get(each.run) == each.changes}
        self._changes = {each.run: each.changes for each in loose}
        due = [each.run for each in loose if each.crowded or each.run in stopped]
        began = told = time.monotonic()
        for done, run in enumerate(due):
            if time.monotonic() > told + _PROGRESS_EVERY_S:
                _log.info("Packing recordings: %d of %d done.", done, len(due))
                told = time.monotonic()
            for hour in await attempt(self._loose_hours, run) or ():
                await attempt(self._pack, run, hour)
                await asyncio.sleep(_REST_S)
        if told > began:
            _log.info("Packed %d recordings.", len(due))
        if due or not (loose or self._shrunk):
            self._shrunk = bool(await attempt(self._database.shrink, seconds, reports))

    def _find_loose(self) -> list[_Loose]:
        """The newest first, since those are the days that people open."""
        own = [select(t.c.second).where(t.c.run == runs.c.id) for t in (seconds, reports)]
        many = [exists(rows.limit(1).offset(_MOST_LOOSE_ROWS)) for rows in own]
        query = select(runs.c.id, runs.c.changes, many[0] | many[1]).order_by(runs.c.id.desc())
        with self._database.reading() as db:
            found = db.execute(query.where(exists(own[0]) | exists(own[1])))
            return [_Loose(*row) for row in found]

    def _loose_hours(self, run: int) -> list[int]:
        with self._database.reading() as db:
            return events.loose_hours(db, run)

    def _pack(self, run: int, hour: int) -> None:
        with self._database.writing() as db:
            events.pack(db, run, hour)
