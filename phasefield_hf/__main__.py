"""python -m phasefield_hf"""

import os
import sys

from phasefield_hf.threads import VARIABLES


def main() -> int:
    # The libraries read these as they load, so nothing that imports numpy may come first.
    for name in VARIABLES:
        os.environ.setdefault(name, "1")
    from phasefield_hf.cli.main import execute

    return execute(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
