"""How the peak memory of a whole `train` run grows with zones and with days."""

from benchmarks.harness import print_table
from benchmarks.runs import train

SIZES = ((63, 14), (315, 14), (630, 14), (63, 182), (63, 364))  # zones, days of 5-minute bins
# Memory does not depend on the number of training steps, so a few are enough.
BRIEFLY = ("simulate=false", "trainer.max_epochs=1", "+trainer.limit_train_batches=8")


def main() -> None:
    rows = []
    for zones, days in SIZES:
        city = (f"data.zone_count={zones}", f"data.days={days}", f"data.daily_trips={1000 * zones}")
        run = train(*city, *BRIEFLY)
        rows.append([zones, days, f"{zones * days * 288 / 1e6:.1f}", f"{run.gigabytes:.2f}"])
    print_table(["Zones", "Days", "Million counts", "Peak GB"], rows)
