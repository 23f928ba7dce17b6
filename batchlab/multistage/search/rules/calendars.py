"""When one unit or resource is open. A `calendar` is its record, which points into `closed`."""

import math

from batchlab.common.compiled import inner, loop, part
from batchlab.multistage.problem import WEEK
from batchlab.multistage.search.plant import EPSILON, Records
from batchlab.multistage.search.rules.compiling import keep_apart

MOMENT = 1e-6  # hours; a calendar is open at a time if it stays open this long


@inner
def _next_span(closed: Records, first: int, end: int, time: float) -> int:
    """The first of the spans `closed[first:end]` that ends after `time`, or else `end`."""
    while first < end:
        middle = (first + end) // 2
        if closed[middle].end <= time:
            first = middle + 1
        else:
            end = middle
    return first


@inner
def _after(closed: Records, first: int, end: int, time: float, hours: float) -> float:
    """The first time from `time` on at which these hours avoid the spans `closed[first:end]`."""
    span = _next_span(closed, first, end, time)
    while span < end and closed[span].start < time + hours - EPSILON:
        time = closed[span].end
        span += 1
    return time


@loop
def opening(closed: Records, calendar: Records, time: float, hours: float) -> float:
    """The first time from `time` on at which a calendar stays open this long; infinite if never."""
    keep_apart()
    while time < math.inf:
        time = _after(closed, calendar.first_stop, calendar.first_break, time, hours)
        if calendar.first_break == calendar.end_break:
            break
        weeks = WEEK * math.floor(time / WEEK)
        in_week = _after(closed, calendar.first_break, calendar.end_break, time - weeks, hours)
        if weeks + in_week <= time + EPSILON:
            break
        time = weeks + in_week
    return time


@part
def closing(closed: Records, calendar: Records, time: float) -> float:
    """When a calendar that is open at `time` closes next; infinite if never."""
    keep_apart()
    time += 2 * EPSILON
    stop = _next_span(closed, calendar.first_stop, calendar.first_break, time)
    closes = closed[stop].start if stop < calendar.first_break else math.inf
    if calendar.first_break < calendar.end_break:
        weeks = WEEK * math.floor(time / WEEK)
        span = _next_span(closed, calendar.first_break, calendar.end_break, time - weeks)
        closes = min(closes, weeks + closed[span].start)
    return float(closes)
