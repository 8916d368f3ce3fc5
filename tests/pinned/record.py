"""Record the pins: `python -m tests.pinned.record [NAME...]`.

Run this only on a released commit, with this folder copied into its checkout. A pin that fails
later means that a result or a name has changed, and recording it again would only hide that.
"""

import sys

from tests.pinned import outcomes, pins, surface

RECORDERS = (
    outcomes.QUICK
    | outcomes.ISOLATED
    | {"readme": outcomes.readme}
    | surface.SURFACE
    | {"surface-players": surface.built_ins}
)

if __name__ == "__main__":
    for name in sys.argv[1:] or RECORDERS:
        with pins.among_inputs():
            pins.write(name, RECORDERS[name]())
        print(name)
