"""Sweep the tank's size over four synthetic weeks, and plot the cost of electricity against it.

python examples/size_the_tank.py [PICTURE.png]      needs Matplotlib, which the gym extra brings
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from matplotlib.figure import Figure

import ccwp_fmu

TONNES = (50, 150, 300, 600, 1000, 1500, 2200, 3000)
PEAKS = ("70%", "95%")


def main(picture):
    cases = [{"peak_load": peak, "storage.mass": 1000 * tonnes} for peak in PEAKS for tonnes in TONNES]
    with ProcessPoolExecutor() as executor:
        table = ccwp_fmu.sweep(cases, executor=executor, days=28)
    print(table[["peak_load", "storage.mass", "adjusted_cost", "unmet_share", "error"]].to_string(index=False))

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for (peak, rows), colour in zip(table.groupby("peak_load"), ("#0072B2", "#D55E00"), strict=True):
        axes.plot(rows["storage.mass"] / 1000, rows["adjusted_cost"], "o-", color=colour, label=f"{peak} of capacity")
    axes.set(xlabel="Water in the tank (t)", ylabel="Cost of four weeks, the tank's change counted")
    axes.set_title("Cost against tank size, on synthetic days")
    axes.legend(title="Peak load")
    axes.grid(alpha=0.3)
    figure.savefig(picture, dpi=120)
    print(f"Wrote {picture}")
    return int(table["error"].notna().any())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1] if sys.argv[1:] else "tank_size.png"))
