"""A fleet against real collectors: on a lab server with a failover, and on the embedded default."""

import asyncio
import os
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import func, select

from bench.scale_runs.fleet import HEALTH, POSITION, run_fleet
from harness.events import make_run
from harness.lab import eventually
from harness.processes import collector_service, cpu_seconds, descendants, kernel_count
from harness.services import Mosquitto, postgresql
from harness.stored import is_packed, stored_events
from romper._protocol.events import Event
from romper_edge._folder import HubFolder
from romper_edge._storage.outbox import Outbox
from romper_edge._uplink.publisher import Publisher
from romper_server._addresses import Addresses
from romper_server._settings import load_settings
from romper_server._storage import hubs, participants, visits
from romper_server._storage.database import Database, open_database

# Events made from just before the kill until their resend is through.
_FAILOVER_S = (-2, 10)
# The hubs start together, so all their runs are due to be packed at once.
_PACKED_AFTER_S = 900
_PATIENCE_S = 300
_DAY_S = 12 * 3600


@dataclass
class _Lab:
    database: Database
    collectors: list
    enrolments: list
    broker_pid: int


@contextmanager
def _lab(count, *, server):
    with ExitStack() as stack:
        root, chosen = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        if server:
            broker = stack.enter_context(Mosquitto(root))
            url = stack.enter_context(postgresql())
            chosen = broker.settings | {"database_url": url, "shared_subscription": True}
        collectors = [collector_service(root / name, **chosen) for name in "ab"[: 1 + server]]
        settings = load_settings(root / "a")
        database = stack.enter_context(closing(open_database(settings)))
        addresses, enrolments = Addresses.of(settings), []
        with database.writing() as db:
            for name in (f"hub-{number}" for number in range(count)):
                enrolments.append(addresses.enrolment(name, hubs.add(db, name)))
                participants.add(db, name, participants.Details(zone="UTC"))
                visits.add(db, visits.Stay(participant=name, hub=name, start=0))
        for collector in collectors:
            stack.enter_context(collector).await_serving()
        broker_pid = broker.process.pid if server else descendants(collectors[0].process.pid)[0]
        yield _Lab(database, collectors, enrolments, broker_pid)


def lab_server(count, seconds, seed):
    """Mosquitto over TLS, PostgreSQL, and two collectors, one of which is killed midway."""
    with _lab(count, server=True) as lab:
        killed_at, cores = [], {}

        async def kill_one():
            pids = {
                "collectors": [c.process.pid for c in lab.collectors],
                "broker": [lab.broker_pid],
            }
            cores.update(await _cores_used(pids | {"database": _postgres_pids()}, seconds / 2))
            killed_at.append(time.monotonic())
            lab.collectors[1].kill()

        fleet = asyncio.run(run_fleet(lab.enrolments, seconds, seed, kill_one))
        made, took = _latencies(fleet)
        failover = (made > killed_at[0] + _FAILOVER_S[0]) & (made < killed_at[0] + _FAILOVER_S[1])
        early = made < made.min() + _PACKED_AFTER_S
        eventually(lambda: is_packed(lab.database), 600)
        with lab.database.reading() as db:
            stored_bytes = db.scalar(select(func.pg_total_relation_size("packs")))
        return _tally(lab, fleet, took[~failover]) | {
            "before_packing_p99_s": float(np.percentile(took[early & ~failover], 99)),
            "failover_max_s": float(took[failover].max()),
            "cores": cores,
            "collector_rss_mb": kernel_count(lab.collectors[0].process.pid, "status", "VmRSS")
            / 1e3,
            "broker_rss_mb": kernel_count(lab.broker_pid, "status", "VmHWM") / 1e3,
            "database_mb_per_12h": stored_bytes / count / seconds * _DAY_S / 1e6,
        }


def embedded(count, seconds, seed):
    with _lab(count, server=False) as lab:
        cores = {}

        async def measure():
            pids = {"collector": [lab.collectors[0].process.pid], "broker": [lab.broker_pid]}
            cores.update(await _cores_used(pids, seconds))

        fleet = asyncio.run(run_fleet(lab.enrolments, seconds, seed, measure))
        return _tally(lab, fleet, _latencies(fleet)[1]) | {"cores": cores}


def backlog(count, seed):
    """The hub's own outbox and publisher deliver 12 hours, while `count` other homes stay live."""
    with _lab(count + 1, server=False) as lab, tempfile.TemporaryDirectory() as root:
        outbox, run, parse = Outbox(HubFolder(Path(root))), make_run(), TypeAdapter(Event)
        events = [(t, s) for s in range(_DAY_S) for t in (POSITION, HEALTH)[: 1 if s % 5 else 2]]
        for seq, (template, second) in enumerate(events):
            outbox.put(run, parse.validate_json(template % (seq, second)))
        span = []

        async def catch_up():
            await asyncio.sleep(5)
            span.append(time.monotonic())
            publisher = Publisher(outbox, lab.enrolments[0], "live", _NoOrders(), lambda *_: None)
            async with asyncio.timeout(_PATIENCE_S), asyncio.TaskGroup() as tasks:
                sending = tasks.create_task(publisher.run())
                while outbox.backlog:
                    await asyncio.sleep(0.05)
                span.append(time.monotonic())
                sending.cancel()

        fleet = asyncio.run(run_fleet(lab.enrolments[1:], 70, seed, catch_up))
        made, took = _latencies(fleet)
        return {
            "events": len(events),
            "events_lost": len(events) + sum(hub.made for hub in fleet) - _stored(lab),
            "stored_in_s": span[1] - span[0],
            "other_homes": count,
            "others_p99_s": float(np.percentile(took[(made > span[0]) & (made < span[1])], 99)),
        }


class _NoOrders:
    orders_seen, remembered = "", ()

    def next_outgoing_s(self):
        return 1

    def outgoing(self):
        return ()


def _latencies(fleet):
    return np.array([each for hub in fleet for each in hub.confirmed]).T


def _tally(lab, fleet, took):
    made = sum(hub.made for hub in fleet)
    return {
        "hubs": len(fleet),
        "events": made,
        "events_lost": made - _stored(lab),
        "stored_p50_s": float(np.median(took)),
        "stored_p99_s": float(np.percentile(took, 99)),
    }


def _stored(lab):
    return sum(1 for _ in stored_events(lab.database))


def _postgres_pids():
    own = descendants(os.getpid())
    return [pid for pid in own if Path(f"/proc/{pid}/comm").read_text().strip() == "postgres"]


async def _cores_used(groups, seconds):
    def spent():
        return {name: sum(map(cpu_seconds, pids)) for name, pids in groups.items()}

    before = spent()
    await asyncio.sleep(seconds)
    return {name: round((cpu - before[name]) / seconds, 3) for name, cpu in spent().items()}
