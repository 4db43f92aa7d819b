"""A timeline as the API gives it: seconds, bouts and bins."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json
from typing_extensions import TypedDict

from romper._measures import Words
from romper._protocol import ModelInfo
from romper_server._days.timeline import DayTimeline
from romper_server._storage.records import Record

_SECONDS_AT_ONCE = 500


class Second(TypedDict):
    time: int
    state: str
    reason: str | None
    position: str | None
    raw_position: str | None
    confidence: float | None
    model: str | None
    sensors: str | None
    backfilled: bool


class Bout(Record):
    start: int
    end: int
    state: str
    reason: str | None


class Bin(Record):
    start: int
    end: int
    seconds: dict[str, int]
    """By state."""


class _Labelled(Record):
    simulated: bool
    uncalibrated: bool
    smoothing: str
    models: list[ModelInfo]


class Seconds(_Labelled):
    seconds: list[Second]
    """`position` is the one beneath any diary entry; `raw_position` is unsmoothed."""


class Bouts(_Labelled):
    bouts: list[Bout]


class Bins(_Labelled):
    bins: list[Bin]


def seconds_json(assembled: DayTimeline) -> Iterator[bytes]:
    """`Seconds` as JSON, a part at a time, since a whole day of them is some 15 MB."""
    line, names = assembled.timeline, list(Second.__annotations__)
    own = {"time": range(line.start, line.end), "state": line.state, "reason": line.reason}
    columns: dict[str, Any] = vars(line.predictions) | own
    yield _labels(assembled).model_dump_json().encode().removesuffix(b"}") + b',"seconds":['
    for first in range(0, line.end - line.start, _SECONDS_AT_ONCE):
        cells = (_cells(columns[name][first : first + _SECONDS_AT_ONCE]) for name in names)
        seconds = [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]
        yield b"," * bool(first) + to_json(seconds, inf_nan_mode="null")[1:-1]
    yield b"]}"


def bouts_of(assembled: DayTimeline) -> Bouts:
    bouts = [
        Bout(start=start, end=end, state=state, reason=reason or None)
        for start, end, state, reason in assembled.timeline.bouts()
    ]
    return Bouts(bouts=bouts, **dict(_labels(assembled)))


def bins_of(assembled: DayTimeline, width_s: int) -> Bins:
    bins = [
        Bin(start=start, end=end, seconds=by) for start, end, by in assembled.timeline.bins(width_s)
    ]
    return Bins(bins=bins, **dict(_labels(assembled)))


def _cells(column: Any) -> list[Any]:
    cells: list[Any] = list(column) if isinstance(column, range) else column.tolist()
    return [word or None for word in cells] if isinstance(column, Words) else cells


def _labels(assembled: DayTimeline) -> _Labelled:
    models = assembled.models
    return _Labelled(
        simulated=assembled.simulated,
        uncalibrated=any(model.uncalibrated for model in models),
        smoothing=assembled.smoothing,
        models=models,
    )
