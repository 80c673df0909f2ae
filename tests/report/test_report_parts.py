from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccwp_fmu.report import wording
from ccwp_fmu.report.envelope import Envelope
from ccwp_fmu.report.episodes import KEPT, Episodes
from ccwp_fmu.results.rows import Rows

STEPS = st.lists(st.tuples(st.sampled_from([60, 600, 3600]), st.sampled_from([0, 0, 1, 2, 7])), min_size=1, max_size=90)


def blocks(count, size):
    return [slice(*edges) for edges in pairwise([*range(0, count, size), count])]


@given(STEPS, st.integers(1, 20))
def test_episodes_are_those_of_a_plain_scan(steps, block):
    lengths, sizes = np.array(steps, dtype=float).T
    end = np.cumsum(lengths)
    episodes = Episodes()
    for part in blocks(len(end), block):
        rows = Rows(end[part, None], {"time": 0}, (end - lengths)[part])
        episodes.add(rows, sizes[part] > 0, sizes[part], {"high": sizes[part] > 2})

    runs = [list(run) for active, run in groupby(range(len(end)), lambda row: sizes[row] > 0) if active]
    expected = {(end[run[0]] - lengths[run[0]], end[run[-1]]): run for run in runs}
    assert episodes.count == len(runs)
    amounts = sorted(sizes[run] @ lengths[run] / 3600 for run in runs)
    assert sorted(each.amount for each in episodes.largest) == pytest.approx(amounts[-KEPT:])
    for each in episodes.largest:
        run = expected[each.start, each.end]
        assert (each.steps, each.peak) == (len(run), sizes[run].max())
        assert each.causes["high"] * each.amount == pytest.approx((sizes * (sizes > 2))[run] @ lengths[run] / 3600)
    if runs:
        assert episodes.total.amount == pytest.approx(sum(amounts))


@given(STEPS, st.integers(1, 40), st.integers(1, 100))
def test_the_envelope_has_every_step_or_the_range_of_the_steps_between_its_times(steps, block, most_steps):
    lengths, values = np.array([(0, 1), *steps], dtype=float).T
    time = np.cumsum(lengths)
    envelope = Envelope(time[-1], most_steps)
    for part in blocks(len(time), block):
        envelope.add(time[part], {"x": values[part]})

    kept = envelope.extremes()
    if len(steps) <= most_steps:
        assert (kept.span, kept.time.tolist()) == (0, time.tolist())
    assert len(kept.time) <= most_steps + 1 and kept.time[-1] == time[-1]
    for index, (start, end) in enumerate(pairwise([-1, *kept.time])):
        original = values[(start < time) & (time <= end)]
        assert (kept.lows["x"][index], kept.highs["x"][index]) == (original.min(), original.max())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (wording.number(1234567.8), "1,234,568"),
        (wording.number(9.996), "10.0"),
        (wording.number(-0.01234), "\N{MINUS SIGN}0.0123"),
        (wording.number(1e300), "1.0e+300"),
        (wording.percent(1, 1e6), "under 0.01%"),
        (wording.percent(999.9, 1000), "99.99%"),
        (wording.percent(1000, 1000), "100%"),
        (wording.duration(90), "90 s"),
        (wording.duration(7199.9), "2 h"),
        (wording.duration(1000 * 3600), "1,000 h"),
        (wording.numbered("chiller", [1, 2, 5, 6, 7]), "chillers 1, 2 and 5 to 7"),
        (wording.numbered("chiller", list(range(1, 40, 2))), "20 chillers"),
    ],
)
def test_wording(text, expected):
    assert text.replace(wording.SPACE, " ") == expected
