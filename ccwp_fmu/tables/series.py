"""From rows at any times to one value for each step: duplicates, gaps and resampling."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.errors import UserError
from .cells.units import Unit
from .table import Table
from .times.clock import DAY, Placed, Window, duration, place
from .times.record import Times, typical_step

LONGEST_SHORT_GAP = 3 * 3600.0
_ROUNDING = 1e-5  # s


@dataclass(frozen=True)
class Garbled:
    """Cells that hold digits but no number. They are refused if the run needs them."""

    cells: np.ndarray  # Boolean, for each of the recording's times
    table: Table
    column: int

    def error(self, row: int) -> UserError:
        cell, name = self.table.cell(self.column, row)[:40], self.table.names[self.column]
        return self.table.error(row, f"{cell!r} in column {name!r} is no number. Correct it, or empty the cell.")


@dataclass(frozen=True)
class Column:
    name: str
    values: np.ndarray  # for each of the recording's times; NaN where missing
    garbled: tuple[Garbled, ...] = ()
    unit: Unit | None = None  # as it was read
    slack: float = 0.0  # by so much may rows of one time differ; their mean is then used
    flagged: str = ""  # as in "3 values flagged as bad in 'Status'"
    is_assumed: bool = False  # neither the file nor the user named the unit

    @property
    def why_missing(self) -> str:
        return f" The file has {self.flagged}; if they are sound, remove that column." if self.flagged else ""

    @property
    def per_row(self) -> bool:
        """Whether the values are energies in kJ, which each row's length turns into kW."""
        return self.unit is not None and self.unit.energy


@dataclass(frozen=True)
class Recording:
    """A file as read, before it meets a run."""

    label: str  # for messages: "load file data/a.csv"
    summary: str  # for the source's line: file, columns and units
    times: Times
    columns: tuple[Column, ...]
    first_line: int = 1  # of the row with index 0
    warnings: tuple[str, ...] = ()
    zone_flag: str = "--data-timezone"  # the option that gives the file's clock

    def error(self, row: int, problem: str) -> UserError:
        return UserError(f"The {self.label}, line {self.first_line + row}: {problem}")


@dataclass(frozen=True)
class Sampled:
    values: list[np.ndarray]  # for each column
    line: str
    warnings: tuple[str, ...]
    rows: tuple[tuple[np.ndarray, np.ndarray], ...] = ()  # for each column, when each value begins to hold, and it

    def totals(self, begin: float = -np.inf, end: float = np.inf) -> np.ndarray:
        """The sum of the columns' positive values in each row between these times, which no step changes."""
        inside = [begins[(begins > begin) & (begins < end - _ROUNDING)] for begins, _ in self.rows]
        moments = np.unique(np.concatenate([[begin], *inside])) + _ROUNDING
        return np.sum([np.maximum(_held(*each, moments), 0) for each in self.rows], axis=0)


# mean: the mean of values that hold until the next. line: the mean of straight lines between them.
# command: the value in force when the step begins; it holds for any length of time, so there are no gaps.
Method = Literal["mean", "line", "command"]


def sample(recording: Recording, window: Window, method: Method, fill_gaps: bool) -> Sampled:
    times = recording.times
    placed = place(times, window)
    warnings = [*recording.warnings, *times.warnings, *_clock_warnings(recording, placed, window)]
    known = np.count_nonzero(np.isfinite(placed.seconds))
    if not known:
        raise UserError(f"The {recording.label} has no time that exists in the run's calendar. Check its dates.")
    is_sorted = known == len(placed.seconds) and np.all(placed.seconds[1:] >= placed.seconds[:-1])
    order = slice(None) if is_sorted else np.argsort(placed.seconds, kind="stable")[:known]  # NaN sorts last
    seconds, picks = placed.seconds[order], placed.picks[order]
    firsts = np.flatnonzero(np.diff(seconds, prepend=-np.inf) > _ROUNDING)
    step = typical_step(seconds)
    if times.origin is not None and len(firsts) == 1:
        step = float(times.seconds.max())
    begins, ends = _intervals(seconds[firsts], step, times.ending and method != "line")
    first, last = begins[0], ends[-1]
    if method == "line":
        first, last = begins[0] - step * times.ending, begins[-1] + step * (not times.ending)
    elif method == "command" and not times.ending and (last > 0 or len(begins) == 1 or times.kind == "elapsed"):
        last = max(last, window.length)
    reach = (begins - step if method == "line" else begins, ends)
    all_merged = [_merged(recording, column, picks, firsts, reach, window) for column in recording.columns]
    _check_cover(recording, window, first, last, min(step / 2, 60), fill_gaps and method != "command")

    if times.counts_a_year and method != "command" and not window.date(0).endswith("-01-01 00:00"):
        raise UserError(
            f"The {recording.label} holds one year with no dates, which may count from 1 January or from the run's "
            f"start, {window.date(0)}. Start the run on 1 January, or give the file columns 'month' and 'day', with "
            "'hour' for the hour of the day."
        )

    values, notes, rows = [], [], []
    for column, merged in zip(recording.columns, all_merged, strict=True):
        good = np.isfinite(merged)
        if not good.any():
            cure = "Fill it or remove it" if method == "command" else "Choose another"
            raise UserError(
                f"Column {column.name!r} of the {recording.label} holds no values. {cure}.{column.why_missing}"
            )
        kept = slice(None) if good.all() else good
        if method == "command":
            values.append(_in_force(recording, column, begins[kept], merged[kept], window))
            continue
        own_begins, own_ends = begins[kept], ends[kept]
        if method == "mean" and not good.all() and (own_step := _own_step(column, seconds[firsts][good], step)):
            own_begins, own_ends = _intervals(seconds[firsts][good], own_step, times.ending)
            notes.append(f"{column.name!r} only every {duration(own_step)}")
        known_values = merged[kept] / (own_ends - own_begins) if column.per_row else merged[kept]
        gaps = _gaps(own_begins, own_ends, first, window, step if method == "line" else 0)
        notes += filter(None, (column.flagged, _fill_note(recording, column, gaps, window, fill_gaps)))
        values.append(_step_means(own_begins, known_values, window.edges, method))
        rows.append((own_begins, known_values))

    spacing = np.diff(begins)
    even = not len(spacing) or np.mean(np.abs(spacing - step) <= 0.1 * step) >= 0.8
    parts = [
        recording.summary,
        ", ".join((placed.clock, *times.notes, *(["times end their intervals"] if times.ending else []))),
        window.span(first, last) + (" on the site's clock" if window.zone else ""),
        f"every {duration(step)}" if even else f"uneven, every {duration(float(np.mean(spacing)))} on average",
        *dict.fromkeys(notes),
    ]
    if repeats := len(seconds) - len(firsts):
        fate = "averaged" if recording.columns[0].slack else "dropped"
        parts.append(f"{repeats:,} repeated {'row' if repeats == 1 else 'rows'} {fate}")
    if method == "command" and np.any(_off_the_steps(begins, window)):
        warnings.append(f"The {recording.label} has times between steps. Each takes effect at the next step.")
    return Sampled(values, "; ".join(parts), tuple(warnings), tuple(rows))


def _own_step(column: Column, stamps: np.ndarray, step: float) -> float | None:
    """The spacing of a column that is evenly slower than its table, such as an hourly one among minutes."""
    spacings = np.diff(stamps)
    if len(spacings) < (1 if column.name.endswith(("(Hourly)", "(Daily)", "(Monthly)")) else 3):  # EnergyPlus's
        return None
    own = typical_step(stamps)
    return own if own > 1.5 * step and np.mean(np.abs(spacings - own) <= 0.11 * own) >= 0.8 else None


def _off_the_steps(begins: np.ndarray, window: Window) -> np.ndarray:
    inside = begins[(begins > 0) & (begins < window.length)]
    return np.abs(inside - np.round(inside / window.step) * window.step) > _ROUNDING


def _clock_warnings(recording: Recording, placed: Placed, window: Window) -> list[str]:
    warnings = []
    skipped = np.isnan(placed.seconds)
    has_value = np.any([np.isfinite(column.values[placed.picks[skipped]]) for column in recording.columns], axis=0)
    if has_value.any():
        rows, near = recording.times.rows[placed.picks[skipped]][has_value], placed.skipped[has_value]
        problem = (
            f"this time does not exist on the {placed.clock}, which skips it for daylight saving. If the file keeps "
            f"standard time or UTC all year, say so with {recording.zone_flag}, as in UTC-5."
        )
        inside = (near > -3600) & (near < window.length + 3600)
        if inside.any():
            raise recording.error(rows[np.argmax(inside)], problem)
        warnings.append(str(recording.error(rows[0], problem)))
    for near in placed.unordered[(placed.unordered > -2 * 3600) & (placed.unordered < window.length)]:
        warnings.append(
            f"The rows of the {recording.label} are in no order, and the clock shows {window.date(near)} twice. "
            "The first such row is taken as the earlier. To be sure, sort the rows or give their offsets."
        )
    return warnings


def _intervals(stamps: np.ndarray, step: float, ending: bool) -> tuple[np.ndarray, np.ndarray]:
    """What each row covers: up to its neighbour, or one step if a gap lies between them."""
    spacing = np.diff(stamps)
    # Three equal spacings in a row are a slower stretch of the log, not three gaps.
    same = np.abs(np.diff(spacing)) <= 1
    triple = same[1:] & same[:-1]
    slower = np.zeros(len(spacing), dtype=bool)
    for shift in range(3):
        slower[shift : shift + len(triple)] |= triple
    lengths = np.where((spacing <= 1.5 * step) | (slower & (spacing <= DAY)), spacing, step)
    if ending:
        return stamps - np.append(lengths[0] if slower[:1].any() else step, lengths), stamps
    return stamps, stamps + np.append(lengths, lengths[-1] if slower[-1:].any() else step)


def _check_cover(recording: Recording, window: Window, first: float, last: float, slack: float, fill: bool) -> None:
    overlaps = first < window.length and last > 0
    if (first <= slack and last >= window.length - slack and overlaps) or (fill and overlaps):
        return
    cures = "Change --start or --days"
    if first <= slack and last > window.step:
        cures = f"Give --days {np.floor(last / DAY * 1000) / 1000:g} or less"
    if recording.times.kind == "standard":
        cures += ", or give --typical-year to use this weather in any year"
    elif overlaps and not recording.label.startswith("commands"):
        cures += ", or give --fill-gaps to hold the nearest value"
    raise UserError(
        f"The run, {window.span(0, window.length)}, is not within the {recording.label}, "
        f"which covers {window.span(first, last)} on the site's clock. {cures}."
    )


def _merged(
    recording: Recording,
    column: Column,
    picks: np.ndarray,
    firsts: np.ndarray,
    intervals: tuple[np.ndarray, np.ndarray],
    window: Window,
) -> np.ndarray:
    """One value for each distinct time. Faults matter only where they touch the run."""
    values = column.values[picks]
    rows = recording.times.rows[picks]
    touches = (intervals[0] < window.length) & (intervals[1] > 0)
    for garbled in column.garbled:
        needed = garbled.cells[picks] & np.repeat(touches, np.diff(firsts, append=len(picks)))
        if needed.any():
            raise garbled.error(rows[np.argmax(needed)])
    if len(firsts) == len(values):
        return values
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    conflict = high - low > column.slack + 1e-9 * np.abs(high)
    if (conflict & touches).any():
        index = int(np.argmax(conflict & touches))
        group = slice(firsts[index], firsts[index + 1] if index + 1 < len(firsts) else None)
        one, other = sorted(rows[group][[np.nanargmin(values[group]), np.nanargmax(values[group])]])
        hint = ""
        at_night = (recording.times.seconds[picks[firsts[index]]] + 3600) % DAY <= 5 * 3600
        if (
            recording.times.kind == "wall"
            and at_night
            and np.sum(conflict & touches) * (intervals[1] - intervals[0])[index] <= 7200
        ):
            hint = " If the clock went back for daylight saving, give its zone with --timezone, "
            hint += f"or with {recording.zone_flag}."
        raise recording.error(
            other,
            f"column {column.name!r} has a different value for the same time on line {one + recording.first_line}, "
            f"near {window.date(intervals[0][index])}. "
            f"Remove one of the two.{hint}",
        )
    return np.where(conflict, np.nan, (low + high) / 2 if column.slack else low)


def _gaps(begins: np.ndarray, ends: np.ndarray, first: float, window: Window, lead: float) -> np.ndarray:
    """From and to, for each stretch without data that touches the run."""
    before = np.flatnonzero(begins[1:] - ends[:-1] > _ROUNDING)
    froms = np.concatenate([[min(first + lead, 0)], ends[before], ends[-1:]])
    gaps = np.column_stack([froms, np.concatenate([begins[:1], begins[before + 1], [max(window.length, ends[-1])]])])
    slack = np.full(len(gaps), _ROUNDING)
    slack[[0, -1]] = max(lead, 60)  # a logger's first time may be a little late, and a line needs no end
    return gaps[(gaps[:, 1] - np.maximum(gaps[:, 0], 0) > slack) & (gaps[:, 0] < window.length - _ROUNDING)]


def _fill_note(recording: Recording, column: Column, gaps: np.ndarray, window: Window, fill_gaps: bool) -> str:
    if not len(gaps):
        return "nothing filled"
    lengths = gaps[:, 1] - gaps[:, 0]
    long = gaps[lengths > LONGEST_SHORT_GAP + _ROUNDING]
    if len(long) and not fill_gaps:
        more = f", and in {len(long) - 1:,} more long gaps" if len(long) > 1 else ""
        raise UserError(
            f"The {recording.label} has no {column.name!r} from {window.span(*long[0])} on the site's clock "
            f"({duration(long[0, 1] - long[0, 0])}){more}. Only gaps of up to {duration(LONGEST_SHORT_GAP)} are "
            f"filled unasked. Choose other dates, or give --fill-gaps.{column.why_missing}"
        )
    filled = np.ptp(np.clip(gaps, 0, window.length), axis=1).sum()
    count = "1 gap" if len(gaps) == 1 else f"{len(gaps):,} gaps"
    longest = window.span(*gaps[np.argmax(lengths)])
    return f"filled {count} of {duration(filled)}{' in all, the longest' if len(gaps) > 1 else ','} {longest}"


def _in_force(
    recording: Recording, column: Column, begins: np.ndarray, values: np.ndarray, window: Window
) -> np.ndarray:
    if begins[0] > 60:
        raise UserError(
            f"Column {column.name!r} of the {recording.label} has no value until {window.date(begins[0])}. "
            f"Give one for the run's start, {window.date(0)}."
        )
    return _held(begins, values, window.edges[:-1] + _ROUNDING)


def _held(begins: np.ndarray, values: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return values[np.maximum(np.searchsorted(begins, moments, side="right") - 1, 0)]


def _step_means(seconds: np.ndarray, values: np.ndarray, edges: np.ndarray, method: Method) -> np.ndarray:
    """The steps are cut into pieces at every sample. The mean of a piece is the value in its middle."""
    inside = seconds[(seconds > edges[0]) & (seconds < edges[-1])]
    nearest = edges[np.round(inside / edges[1]).astype(int)]
    cuts = np.sort(np.concatenate([edges, inside[np.abs(inside - nearest) > _ROUNDING]]), kind="stable")
    middles = (cuts[:-1] + cuts[1:]) / 2
    piece_means = np.interp(middles, seconds, values) if method == "line" else _held(seconds, values, middles)
    # Taken about each step's first piece, so that a step within one row gets that row's value exactly.
    starts = np.searchsorted(cuts, edges[:-1])
    first = piece_means[starts]
    excess = piece_means - np.repeat(first, np.diff(starts, append=len(piece_means)))
    return first + np.add.reduceat(excess * np.diff(cuts), starts) / np.diff(edges)
