"""What the program says, typed. Each result keeps all the fields of its JSON in `raw`."""
import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

from . import plots
from .tables import Column

Json = dict[str, Any]
Item = TypeVar("Item")


def build(kind: type[Item], raw: Json, **given: Any) -> Item:
    """Takes the fields that `kind` has, and None for any that are absent."""
    names = [own.name for own in dataclasses.fields(cast(Any, kind))]
    return kind(**{name: raw if name == "raw" else raw.get(name) for name in names} | given)


def frame_of(items: Iterable[Any]) -> Any:
    """A row for each, with its plain fields."""
    import pandas

    return pandas.DataFrame([
        {own.name: getattr(item, own.name) for own in dataclasses.fields(item)
         if own.repr and not isinstance(getattr(item, own.name), (list, dict))} for item in items])


class Rows(list[Item], Generic[Item]):
    def to_frame(self) -> Any:
        return frame_of(self)


@dataclass(frozen=True)
class HalfLife:
    """In observations, with a 90% interval. None stands for infinity."""
    estimate: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Prediction:
    """With a 90% band."""
    steps: int
    time: str
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Coefficient:
    regressor: str
    value: float
    standard_error: float


def with_coefficients(kind: type[Item], raws: Iterable[Json]) -> Rows[Item]:
    return Rows(build(kind, raw, coefficients=Rows(
        build(Coefficient, one) for one in raw.get("coefficients", []))) for raw in raws)


@dataclass(frozen=True)
class Regime:
    """A regression on the rows of one regime."""
    from_time: str
    to_time: str
    observations: int
    standard_deviation: float
    coefficients: Rows[Coefficient]


@dataclass(frozen=True)
class Volatility:
    """Of the shocks, between two changes of variance."""
    from_time: str
    to_time: str
    standard_deviation: float


@dataclass(frozen=True)
class Episode:
    """When a series was explosive, ends included."""
    from_time: str
    to_time: str


@dataclass(frozen=True)
class Segment:
    from_index: int
    from_time: str
    to_index: int
    to_time: str
    level: float
    slope: float
    standard_deviation: float
    coefficients: Rows[Coefficient] = field(default_factory=Rows)


@dataclass(frozen=True)
class Break:
    index: int
    time: str
    change: str
    significant: bool
    test: str | None = None
    statistic: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Incident:
    """As one of its events has it. A silence has no direction, value, expected or rarity."""
    state: str
    since_index: int
    since_time: str
    what: str
    direction: str | None
    value: float | None
    expected: float | None
    rarity: float | None
    severity: str
    ending: str | None


def persistence_of(raw: Json) -> Json:
    return {"half_life": build(HalfLife, raw["half_life"]) if "half_life" in raw else None,
            "forecast": Rows(build(Prediction, one) for one in raw.get("forecast", []))}


@dataclass(frozen=True)
class Event:
    """Fields that its kind does not have are None."""
    seq: int
    kind: str
    series: str
    index: int
    time: str
    message: str
    break_index: int | None
    break_time: str | None
    change: str | None
    direction: str | None
    before: float | None
    after: float | None
    change_percent: float | None
    verdict: str | None
    shocks: str | None
    provisional: bool | None
    half_life: HalfLife | None
    forecast: Rows[Prediction]
    raw: Json = field(repr=False)
    incident_id: str | None = None
    incident: Incident | None = None
    labels: dict[str, str] = field(default_factory=dict)
    runbook: str | None = None
    cycle_ratio: float | None = None
    coefficients: list[Json] | None = None  # Of a relation's break, before and after.

    @staticmethod
    def of(raw: Json) -> "Event":
        return build(Event, raw, **persistence_of(raw), labels=raw.get("labels", {}),
                     incident=build(Incident, raw["incident"]) if "incident" in raw else None)


class Incidents(Rows[Event]):
    """The latest event of each."""

    def to_frame(self) -> Any:
        """A row for each, with the fields of its `incident`."""
        import pandas

        return pandas.DataFrame([
            {"series": event.series, "time": event.time, "incident_id": event.incident_id,
             **vars(event.incident), "message": event.message} for event in self])


class Replay(Rows[Event]):
    """The events that a daemon would have raised, in order."""

    def __init__(self, events: Iterable[Event], columns: list[Column]) -> None:
        super().__init__(events)
        self._columns = columns

    @property
    def breaks(self) -> Rows[Event]:
        return Rows(event for event in self if event.kind == "break")

    @property
    def incidents(self) -> Incidents:
        """In the order in which they opened."""
        return Incidents({event.incident_id: event for event in self if event.incident}.values())

    def plot(self, ax: Any = None) -> Any:
        """Returns a matplotlib figure, with each series and its breaks."""
        return plots.draw([plots.Panel(column, column.name, [
            event.break_time or "" for event in self.breaks if event.series == column.name])
            for column in self._columns], ax)


@dataclass(frozen=True)
class Value:
    series: str
    time: str
    value: float


@dataclass(frozen=True)
class Analysis:
    series: str
    verdict: str
    shocks: str
    message: str
    observations: int
    season: int
    breaks: Rows[Break]
    segments: Rows[Segment]
    half_life: HalfLife | None
    forecast: Rows[Prediction]
    raw: Json = field(repr=False)
    data: Column = field(repr=False)
    volatility: Rows[Volatility] = field(default_factory=Rows)
    version: str | None = None
    settings: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def of(raw: Json, data: Column) -> "Analysis":
        return build(Analysis, raw, data=data, **persistence_of(raw),
                     breaks=Rows(build(Break, one) for one in raw["breaks"]),
                     segments=with_coefficients(Segment, raw["segments"]),
                     volatility=Rows(build(Volatility, one) for one in raw.get("volatility", [])))

    def to_frame(self) -> Any:
        """A row for each regime."""
        return self.segments.to_frame()

    def plot(self, ax: Any = None) -> Any:
        """Returns a matplotlib figure, with the significant breaks and any forecast."""
        return Analyses([self]).plot(ax)


class Analyses(Rows[Analysis]):
    def plot(self, ax: Any = None) -> Any:
        return plots.draw([plots.Panel(
            one.data, f"{one.series}: {one.verdict.replace('_', ' ')}",
            [found.time for found in one.breaks if found.significant],
            [(ahead.low, ahead.value, ahead.high) for ahead in one.forecast]) for one in self], ax)


@dataclass(frozen=True)
class TestResult:
    test: str
    series: str | None
    statistic: float
    p_value: float | None
    critical_values: dict[str, float]
    lags: int
    observations: int
    break_times: list[str]
    conclusion: str
    raw: Json = field(repr=False)
    data: Column = field(repr=False)
    regimes: Rows[Regime] = field(default_factory=Rows)
    episodes: Rows[Episode] = field(default_factory=Rows)
    version: str | None = None
    settings: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def of(raw: Json, data: Column) -> "TestResult":
        return build(TestResult, raw, data=data,
                     regimes=with_coefficients(Regime, raw.get("regimes", [])),
                     episodes=Rows(build(Episode, one) for one in raw.get("episodes", [])))

    def to_frame(self) -> Any:
        return frame_of([self])

    def plot(self, ax: Any = None) -> Any:
        return TestResults([self]).plot(ax)


class TestResults(Rows[TestResult]):
    def plot(self, ax: Any = None) -> Any:
        return plots.draw([plots.Panel(one.data, f"{one.test} of {one.data.name}", one.break_times)
                           for one in self], ax)
