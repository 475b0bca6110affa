"""The mg_gpu command, which is a C program inside the package."""

import os
import signal
import sys
from pathlib import Path

from . import _core


def main() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and exec would keep that.
    os.execv(Path(_core.__file__).with_name("mg_gpu"), ["mg_gpu", *sys.argv[1:]])


if __name__ == "__main__":
    main()
