"""What a scenario's shares would hide."""

from collections import defaultdict

import pandas as pd

from ..study.controllers import BUILT_IN

NOTICEABLE = 0.05  # of the way from `tuned` to `foresight`


def cautions(part: pd.DataFrame) -> list[str]:
    """For the rows of one scenario."""
    runs = part.dropna(subset="score").set_index("controller")
    warned = defaultdict(list)
    for label, warnings in runs["warnings"].items():
        for warning in warnings.splitlines():
            warned[warning].append(str(label))
    found = [f"With {', '.join(labels)}: {warning}" for warning, labels in warned.items()]
    for label in runs.index[runs["other_setpoints"]]:
        low, high = runs["lowest_setpoint"][label], runs["highest_setpoint"][label]
        found.append(
            f"{label} has no share and no saving, since it set the supply from {low:.4g} to {high:.4g} degC, which the "
            "built-in controllers could not. Open that range with control.min_setpoint and control.max_setpoint, or "
            "narrow setpoint_range in the plant file."
        )
    if "foresight" not in runs.index:
        return found

    best, built_in = runs.loc["foresight"], runs[runs.index.isin(BUILT_IN)]
    lead = best["score"] - built_in["score"].min()
    if lead > NOTICEABLE * abs(built_in["score"].get("tuned", best["score"]) - best["score"]):
        found.append(
            f"{built_in['score'].idxmin()} scores {lead:,.2f} less than foresight, so foresight is not the best "
            "possible here. Compare the scores, and not the shares."
        )
    alike = runs["score"][~runs["other_setpoints"]]
    if best["lower_bound"] > alike.min():
        found.append(f"The lower bound does not hold, since {alike.idxmin()} scores less.")
    return found
