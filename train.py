"""Start `fleetcast train` from a checkout: `python train.py key=value ...`."""

import sys

from fleetcast.commands.main import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
