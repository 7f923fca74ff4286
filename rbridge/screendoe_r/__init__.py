"""The bridge to R. Arrays in, arrays out.

R runs in a child process, the only one that imports rpy2, because importing it can end the interpreter or
take over Ctrl-C, and because R itself can crash or hang.
"""

from screendoe_r.installation import Finding, examine, r_file
from screendoe_r.session import ENGINES, RFailure, Session

__all__ = ["ENGINES", "Finding", "RFailure", "Session", "examine", "r_file"]
