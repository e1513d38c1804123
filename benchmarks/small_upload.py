"""One more sweep of one module, in plants of 1,000 and 10,000: `python -m benchmarks.small_upload`."""

from statistics import median

from benchmarks import portal_rig as rig
from benchmarks.logger_files import Files
from benchmarks.portal_scale import peak_megabytes
from validation.markdown import table

SIZES, DAYS, RUNS = (1000, 10_000), 12, 9
# `Files` gives every 50th module a fault, and so an alert.
FIRST_MODULES = {"A sound module": 1, "A module with an alert": 0}


def main() -> None:
    files = Files()
    with rig.running(workers=1) as (portal, operator):
        plants = [rig.add_plant(operator, f"Simulated {size}") for size in SIZES]
        for plant, size in zip(plants, SIZES, strict=True):
            rig.import_seconds(portal, operator, plant, files.in_parts(range(DAYS), range(size)))
        rows = []
        for name, first in FIRST_MODULES.items():
            modules = range(first, 50 * RUNS, 50)
            uploads = [files.of(range(DAYS, DAYS + 1), range(module, module + 1)) for module in modules]
            runs = [
                [rig.import_seconds(portal, operator, plant, [each]) for plant in plants] for each in uploads
            ]
            small, large = map(median, zip(*runs, strict=True))
            rows.append((name, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"))
        print(table(("Seconds to its verdict", *(f"{size:,} modules" for size in SIZES), "Ratio"), rows))
        print(f"Peak memory (MB): {peak_megabytes(portal)}.")


if __name__ == "__main__":
    main()
