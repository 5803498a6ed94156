"""Draws series with their breaks. Only this needs matplotlib."""
import datetime
import math
from dataclasses import dataclass, field
from typing import Any

from .tables import Column


@dataclass(frozen=True)
class Panel:
    data: Column
    title: str
    break_times: list[str]
    forecast: list[tuple[float, float, float]] = field(default_factory=list)


def moment_of(text: str) -> object:
    """Equal for two spellings of one time, since the program prints instants in UTC."""
    try:
        time = datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))
    except ValueError:
        return text
    return time if time.tzinfo else time.replace(tzinfo=datetime.timezone.utc)


def draw_panel(axes: Any, panel: Panel) -> None:
    values = [math.nan if value is None else value for value in panel.data.values]
    times = panel.data.times or [str(place) for place in range(len(values))]
    places = {moment_of(time): place for place, time in enumerate(times)}
    axes.plot(values, linewidth=1)
    for time in map(moment_of, panel.break_times):
        if time in places:
            axes.axvline(places[time] - 0.5, color="tab:red", linewidth=1)
    if panel.forecast:
        low, value, high = zip(*panel.forecast)
        ahead = range(len(values), len(values) + len(value))
        axes.plot(ahead, value, color="tab:blue", linestyle="--")
        axes.fill_between(ahead, low, high, color="tab:blue", alpha=0.2)
    ticks = range(0, len(times), max(1, len(times) // 5))
    axes.set_xticks(ticks, [times[place] for place in ticks])
    axes.set_title(panel.title, loc="left")


def draw(panels: list[Panel], ax: Any = None) -> Any:
    """`ax` is matplotlib's axes for each panel. Returns their figure."""
    import numpy
    from matplotlib import pyplot

    if ax is None:
        ax = pyplot.subplots(len(panels), figsize=(9, 2.6 * len(panels)),
                             constrained_layout=True)[1]
    grid = list(numpy.ravel(ax))
    if len(grid) < len(panels):
        raise ValueError(f"there are {len(panels)} series to draw, but ax holds {len(grid)} axes")
    for axes, panel in zip(grid, panels):
        draw_panel(axes, panel)
    return grid[0].figure
