"""`make bench`: prints the table of docs/performance.md."""

import logging
import os
import sys

import bonds
import cache
import mortgages
import page
import planning
import startup
import whole_bank

BENCHMARKS = {
    "projection": mortgages.projection,
    "burnout": mortgages.burnout,
    "variance": mortgages.variance,
    "callables": bonds.callables,
    "bullets": bonds.bullets,
    "sweep": planning.sweep,
    "build": planning.build,
    "startup": startup.startup,
    "page": page.answers,
    "types": whole_bank.types,
    "mixed": whole_bank.mixed_book,
    "cache": cache.second_question,
    "million": whole_bank.million,
}
ONLY_IF_NAMED = {"million"}

if __name__ == "__main__":
    os.environ["ALMPLAN_CACHE"] = "off"
    logging.getLogger("almplan").setLevel(logging.ERROR)
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
    print("| Work | Ratio | Target | | Detail |\n| --- | --- | --- | --- | --- |")
    for name in sys.argv[1:] or [name for name in BENCHMARKS if name not in ONLY_IF_NAMED]:
        for ratio in BENCHMARKS[name]():
            print(ratio, flush=True)
