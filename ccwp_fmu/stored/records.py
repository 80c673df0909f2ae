"""The fields of a plant's records as the releases stored them, in pickles and in `summary.json`.

A summary does not say which release wrote it. So each step here looks at the fields, and leaves today's as they are.
"""

from typing import Any

from ..core.plain import Fields

FIRST_KINDS = {"coil": "saturating", "storage": "two_part", "chiller": "eir", "tower": "yorkcalc"}

# By table or kind: for a key that came after the first release, the value at which it does nothing, where that is not
# its default. A record that was stored without the key has this value, and a plant's identity leaves it out.
NEUTRAL: dict[str, Fields] = {
    "chiller": {
        **dict.fromkeys(("start_delay", "start_ramp_time", "start_loss_time", "min_on_time", "min_off_time"), 0.0),
        "min_evaporator_flow_ratio": 0.0,
        "sizing_rise": 0.0,
        "responds_to_condenser_flow": False,
    },
    "eir": {"carnot_floor": False},
    "tower": {"count_starts": False, "wetting_flow_ratio": 0.0},
    "distribution": {"pump_heat_fraction": 0.0, "pipe_length": 0.0},
    "control": {"staging": "order", "min_off_time": 0.0, "hold_condenser_minimum": False, "availability": False},
}


def neutral_values(table: str, kind: Any) -> Fields:
    return NEUTRAL.get(table, {}) | (NEUTRAL.get(kind, {}) if table in FIRST_KINDS else {})


def upgraded(table: str, fields: Fields) -> Fields:
    """Today's fields of a record of this table. When a field is renamed, moved or dropped, add its step here.

    The records inside, such as a pump or a curve, are dicts. A field that is still missing takes its default.
    """
    if table in FIRST_KINDS and "kind" not in fields:  # the first release had one kind for each role
        fields = {"kind": FIRST_KINDS[table]} | neutral_values(table, FIRST_KINDS[table]) | fields
    return fields
