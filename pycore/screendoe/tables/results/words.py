"""The words in which results and their statuses are written, as `folded` spells them."""

import re

from screendoe.tables.cells.table import Cell, cell_text

PASS = re.compile(r"ok|okay|pass(ed)?|p|good|yes|y|true|success(ful)?|accept(ed|able)?|conform\w*|go|i\.? ?o")
FAIL = re.compile(r"nok|not ok|ng|fail(ed|ure)?|f|bad|no|n|false|reject(ed)?|defect\w*|no[- ]?go|scrap|n\.? ?i\.? ?o")
SURVIVOR = re.compile(
    r"(right[- ]?)?cens(ored)?|suspen(ded|sion)|(still )?(running|working|alive)|surviv\w+|run[- ]?out|"
    r"(not|un|non)[- ]?(failed|broken)|no failure|did not fail"
)
# The names of columns, as `vocabulary.is_called` takes them.
SURELY_A_STATUS = re.compile(r"\w*cens(or\w*)?")
PERHAPS_A_STATUS = re.compile(r"status|state|event|delta|fail(ed|ure)?|dead|died|broken?|outcome")
LIFE = re.compile(r"\w*(time|hours?|hrs|days?|minutes|weeks|months|life|cycles|survival)\w*")
PASSES = re.compile(r"(n|no|num)?(pass(es|ed)?|success(es)?|good|ok|yes|killed|dead|died|germinated|positive)")
FAILS = re.compile(r"(n|no|num)?(fail(s|ed|ures)?|bad|nok|no|alive|survived|surviving|not\w+ed|negative)")
TRIALS = re.compile(
    r"n|size|(no|num|number)?(of)?(trials|total|tested|inspected|sown|planted|seeds|visitors|visits|parts|units|"
    r"samples|samplesize|attempts|tries|exposed|treated|sent|mailed|made|produced|subjects)\w*"
)
FREQUENCY = re.compile(r"freq\w*|counts?|weights?|n|qty|quantity")
COUNT = re.compile(
    r"\w*(counts?|defects|defectives|flaws|faults|errors|failures|cracks|breaks|voids|pinholes|particles|colonies|"
    r"rejects|scratches|blemishes)\d*|(numberof|noof|num)\w+"
)


def folded(cell: Cell) -> str:
    """A cell as a label: in lower case, without a full stop, and with 1.0 as 1."""
    return re.sub(r"(?<=\d)[.,]0+$|\.$", "", cell_text(cell).casefold())
