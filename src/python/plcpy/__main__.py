"""`python -m plcpy`."""

import os
import sys

if __name__ == "__main__":
    # As with the command, a file is not importable for being in the current directory.
    if sys.path[0] == os.getcwd():
        del sys.path[0]

    from plcpy._client.command import main

    sys.exit(main())
