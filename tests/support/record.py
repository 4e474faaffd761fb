"""Writes Apache Spark's answer beneath every statement of the given SQL data files."""

import argparse
from pathlib import Path

from tests.support import sql_files
from tests.support.servers import spark_server


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.support.record", description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    try:
        files = [sql_files.SqlFile.read(path) for path in sql_files.find(*parser.parse_args().paths)]
    except (OSError, ValueError) as error:
        parser.error(str(error))

    with spark_server() as oracle:
        for file in files:
            changed = 0
            with oracle.session() as spark:
                for case in file.cases:
                    outcome = file.run(case, spark)
                    if outcome.lines != case.expected:
                        changed += 1
                        case.expected = outcome.lines
                        # A slip of the pen also fails, and must not be recorded unseen.
                        if outcome.message:
                            print(f"  {outcome.lines[0]}: {' '.join(case.statement.split())[:150]}")
            file.write()
            print(f"{file.path}: {changed} of {len(file.cases)} answers changed", flush=True)


if __name__ == "__main__":
    main()
