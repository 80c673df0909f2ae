"""Each block by itself, against hand calculations."""

import math

import pytest
from pytest import approx

from ccwp_fmu import load_plant
from ccwp_fmu.control.blocks.switching import sample
from ccwp_fmu.control.blocks.timers import Countdown
from ccwp_fmu.core.builder import Builder
from ccwp_fmu.engine.stepper import Stepper
from ccwp_fmu.kinds import Panel, delayed, lowness, pi_loop, threshold

PLANT = load_plant("paper")


def answers(block, signal, h=60.0):
    """The block's result in each step. The signal comes in as the price."""
    panel = Panel(Builder("engineering"), PLANT)
    panel.output("result", "", "", block(panel, panel.measure("price")))
    stepper, results = Stepper(panel.builder.build("block", "", "", math.inf)), []
    for value in signal:
        stepper.u[0] = value
        stepper.step(h)
        results.append(stepper.y[0])
    return results


@pytest.mark.parametrize(("way", "running"), [("start", [0, 0, 1, 1, 0, 0]), ("extend", [0, 0, 1, 1, 1, 0])])
def test_a_countdown_runs_from_the_start_or_from_the_end_of_its_step(way, running):
    def block(panel, time):
        timer = Countdown(panel, "timer")
        getattr(timer, way)(time)
        return timer.is_running

    assert answers(block, [0, 180, 0, 30, 0, 0]) == running


@pytest.mark.parametrize(
    ("signal", "followed"),
    [
        ([1, 1, 0, 0, 0, 0], [1, 1, 1, 1, 0, 0]),
        ([0, 1, 1, 0, 1, 1, 1], [0, 0, 0, 0, 0, 0, 1]),
        ([0, 1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1, 0]),
    ],
    ids=["at once at the start", "a pause begins the wait anew", "both ways"],
)
def test_a_delay_follows_what_has_lasted(signal, followed):
    assert answers(lambda panel, value: delayed(panel, "late", value > 0.5, 120), signal) == followed


def test_a_sample_is_held():
    assert answers(lambda panel, value: sample(panel.state("held", 9), value, value > 0), [0, 3, -1, 2]) == [9, 3, 3, 2]


def test_hysteresis_switches_on_at_one_level_and_off_at_the_other():
    def block(panel, value):
        on = panel.state("on")
        on.next = value > threshold(on.now, (8, 5))
        return on.next

    assert answers(block, [7, 9, 6, 4, 7]) == [0, 1, 1, 0, 0]


def test_a_reset_is_a_straight_line_between_its_ends():
    assert [float(lowness(value, 10, 20)) for value in (5, 10, 12.5, 20, 30)] == [1, 1, 0.75, 0, 0]


def loop(panel, error):
    return pi_loop(panel, "loop", error, gain=0.05, integral_time=300, start=0.2)


def test_a_steady_error_adds_its_proportional_part_again_in_the_integral_time():
    assert answers(loop, [2] * 5 + [0])[-2:] == approx([0.2 + 0.1 + 0.1, 0.2 + 0.1])


def test_a_loop_leaves_its_limit_as_soon_as_the_error_turns():
    assert answers(loop, [50] * 100 + [-2])[-2:] == approx([1, 1 - 0.1 - 0.02])


def test_a_long_step_counts_as_one_integral_time():
    assert answers(loop, [2, 0], h=3600) == approx([0.4, 0.3])
