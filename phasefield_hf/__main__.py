"""python -m phasefield_hf"""

import os
import sys


def main() -> int:
    # Ranks are the parallelism: threads on top of them fight for the same cores. The libraries
    # read these as they load, so nothing that imports numpy may come first.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from phasefield_hf.cli.main import execute

    return execute(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
