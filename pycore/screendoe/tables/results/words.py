"""The words in which results and their statuses are written, as `folded` spells them."""

import re

from screendoe.tables.cells.table import Cell, cell_text

PASS = re.compile(r"ok|okay|pass(ed)?|p|good|yes|y|true|success(ful)?|accept(ed|able)?|conform\w*|go|i\.? ?o")
FAIL = re.compile(r"nok|not ok|ng|fail(ed|ure)?|f|bad|no|n|false|reject(ed)?|defect\w*|no[- ]?go|scrap|n\.? ?i\.? ?o")
SURVIVOR = re.compile(
    r"(right[- ]?)?cens(ored)?|suspen(ded|sion)|(still )?(running|working|alive)|surviv\w+|run[- ]?out|"
    r"(not|un|non)[- ]?(failed|broken)|no failure|did not fail"
)
NO_AND_YES = (("0", "1"), ("1", "2"), ("false", "true"), ("no", "yes"))
# The names of columns, as `vocabulary.is_called` takes them.
CENSORED = re.compile(r"\w*censored")
SURELY_A_STATUS = re.compile(r"\w*cens(or\w*)?")
STATUS = re.compile(r"\w*status|\w{0,3}stat|event")
PERHAPS_A_STATUS = re.compile(rf"{STATUS.pattern}|state|delta|fail(ed|ure)?|dead|died|broken?|outcome")
LIFE = re.compile(r"\w*(time|hours?|hrs|days?|minutes|weeks|months|life|cycles|survival)\w*")
PASSES = re.compile(r"(n|no|num)?(pass(es|ed)?|success(es)?|good|ok|yes|killed|dead|died|germinated|positive|cases)")
FAILS = re.compile(r"(n|no|num)?(fail(s|ed|ures)?|bad|nok|no|alive|survived|surviving|not\w+ed|negative|controls)")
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
