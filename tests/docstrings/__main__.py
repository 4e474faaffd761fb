"""Runs every docstring, adds those that pass to passing.txt, and says why the others fail."""

import argparse

from tests.docstrings.runner import MASTER, MODULES, PASSING, failures
from tests.support.servers import firesteel_server


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.docstrings", description=__doc__)
    parser.add_argument("--reports", action="store_true", help="print each failure in full")
    options = parser.parse_args()

    with firesteel_server(MASTER) as server:
        reports = {name: report for module in MODULES for name, report in failures(server, module).items()}
    for name, report in reports.items():
        if report:
            print(f"{name}: {report if options.reports else report.strip().splitlines()[-1].strip()}")
    passed = {name for name, report in reports.items() if not report}
    PASSING.write_text("".join(f"{name}\n" for name in sorted(passed | set(PASSING.read_text().split()))))
    print(f"\n{len(passed)} of {len(reports)} pass.")


if __name__ == "__main__":
    main()
