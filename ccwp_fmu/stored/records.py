"""The fields of a plant's records as the releases stored them, in pickles and in `summary.json`.

A summary does not say which release wrote it. So each step here looks at the fields, and leaves today's as they are.
"""

from ..core.plain import Fields

FIRST_KINDS = {"coil": "saturating", "storage": "two_part", "chiller": "eir", "tower": "yorkcalc"}
FIRST_KINDS["control"] = "price_aware"


def upgraded(table: str, fields: Fields) -> Fields:
    """Today's fields of a record of this table. When a field is renamed, moved or dropped, add its step here.

    The records inside, such as a pump or a curve, are dicts. A key that is still missing is switched off.
    """
    if table in FIRST_KINDS and "kind" not in fields:  # the first release had one kind for each role
        fields = fields | {"kind": FIRST_KINDS[table]}
    if table == "plant" and not fields.get("control"):  # the releases had no record for a table that said nothing
        fields = fields | {"control": {}}
    return fields
