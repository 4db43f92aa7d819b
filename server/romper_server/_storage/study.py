"""Choices that hold for the whole study."""

from typing import Annotated

from pydantic import AfterValidator, Field, JsonValue
from sqlalchemy import Connection, bindparam, select

from romper_server._storage import schema
from romper_server._storage.database import upsert
from romper_server._storage.memo import once_per_read
from romper_server._storage.participants import is_a_zone
from romper_server._storage.records import Line, Record

_Hour = Annotated[int, Field(ge=0, le=23)]
_Address = Annotated[str, Field(max_length=2000, pattern=r"^[^\x00-\x1f]+$")]
_Origin = Annotated[str, Field(max_length=300, pattern=r"^https?://[a-z0-9.-]+(:[0-9]{1,5})?$")]


_VALUES = select(schema.study.c.key, schema.study.c.value)
_VALUE = select(schema.study.c.value).where(schema.study.c.key == bindparam("key"))


class Study(Record):
    title: Line = ""
    contact: Line = ""
    """Whom caregivers should call."""
    emergency_number: Line = ""
    poison_centre: Line = ""
    """Both are printed on the family's sheet."""
    target_valid_days: Annotated[int, Field(ge=1, le=1000)] = 1
    """How many valid days the study wants of each infant."""
    valid_day_hours: Annotated[float, Field(ge=0, le=24)] = 3.0
    """A day is valid with at least this much usable time."""
    day_begins_hour: _Hour = 0
    show_positions: bool = True
    """Whether caregivers see positions."""
    upload_raw: bool = False
    """Whether hubs upload all their raw samples."""
    pause_grace_hours: Annotated[float, Field(ge=0, le=24 * 90)] = 72.0
    """How long after a pause's end, and its last change, what it covers is destroyed."""
    webhook_url: Annotated[str, Field(max_length=2000, pattern=r"^(https?://[!-~]+)?$")] = ""
    notify_urls: list[_Address] = Field(default=[], max_length=20)
    """Where the lab's alerts go, as Apprise addresses: email, Slack, Teams and the like."""
    quiet_from_hour: _Hour = 0
    quiet_until_hour: _Hour = 0
    """Messages to `notify_urls` wait from the one hour until the other. Equal hours mean never."""
    quiet_zone: Annotated[str, AfterValidator(lambda name: name and is_a_zone(name))] = ""
    """The quiet hours' time zone. If empty, each home's own."""
    push_services: list[_Origin] = Field(default=[], max_length=20)
    """Push services that the collector may call besides the browsers' known ones."""


@once_per_read
def load_study(db: Connection) -> Study:
    stored = dict(db.execute(_VALUES).all())
    return Study(**{key: stored[key] for key in Study.model_fields if key in stored})


def save_study(db: Connection, study: Study) -> None:
    for key, value in study.model_dump().items():
        save_value(db, key, value)


def load_value(db: Connection, key: str) -> JsonValue:
    value: JsonValue = db.scalar(_VALUE, {"key": key})
    return value


def save_value(db: Connection, key: str, value: JsonValue) -> None:
    insert = upsert(db, schema.study).values(key=key, value=value)
    db.execute(insert.on_conflict_do_update(index_elements=["key"], set_={"value": value}))
