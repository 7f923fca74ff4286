"""Results as matplotlib figures."""

import os
import sys
from contextlib import suppress

# No plot here needs a back end, but matplotlib fails to import if MPLBACKEND names one that is not installed.
_loaded, _inherited = "matplotlib" in sys.modules, os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
finally:
    if _inherited is not None:
        os.environ["MPLBACKEND"] = _inherited
if _inherited and not _loaded:
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _inherited
