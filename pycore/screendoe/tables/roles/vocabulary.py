"""The names and labels that say what a column is. Names are matched in lower case, without spaces or marks."""

import re
from difflib import SequenceMatcher
from functools import lru_cache


def _any_of(*alternatives: str) -> re.Pattern[str]:
    return re.compile("|".join(alternatives))


# Minitab's own columns are listed in the languages that it comes in. `false_factors` also knows them by their values.
BLOCK = _any_of(
    r"blocks?|blk|block(no|nr|id|number|ccd|bbd)|bloques?|blocs?|blocos?|blöcke|blocc(o|hi)|区组|ブロック|블[럭록]"
)
WHOLE_PLOT = _any_of(r"(whole|main)plots?(no|nr|id|number)?|randomblocks?")
# These are blocks where their runs were made together.
REPLICATE_BLOCK = _any_of(
    r"(rep|repl|replicate|replication|wdh|wiederholung|r[eé]p[eé]tici[oó]n|r[eé]plica)s?(no|nr|id)?"
)
ROUND = _any_of(r"(round|runde|ronda|durchgang)s?(no|nr|id|number)?")
PLOT = _any_of(r"\w*plots?(no|nr|id|number)?")
PERHAPS_WHOLE_PLOT = _any_of("wp|groups?")  # Minitab's and Design-Expert's
SUBPLOT = _any_of("subplots")  # JMP's, in a design with three strata
RUN_LABEL = _any_of(
    r"run(order|no|nr|num|number|id)?|randomorder|ordencorrida|dlaufrfolg|ordessai|ordemens|运行序|実行順序|런순서"
)
_BOOKKEEPING = _any_of(
    r"(run|std|standard|row)(order|no|nr|num|number|id|names?)?|run(no)?(in)?std(order|rp)|unnamed\d+",
    r"(pt|point|space|build)type|cent(er|re)(pt|point)s?|actualorder|notes?|comments?|remarks?",
    r"ordenest|stdrfolge|ordrestd|ordempad|标准序|標準順序|표준순서",
    r"ptcentr(al)?|zentrpunkt|tipopt|typept|punkttyp|中心点|点类型|点タイプ|중앙점|점유형",
    RUN_LABEL.pattern,
)
# These name bookkeeping too, unless the column is laid out like a factor.
PLAIN_WORD = _any_of("std|standard|row")
PERHAPS_BOOKKEEPING = _any_of(
    r"pattern|order|id|index|obs|observation|(exp|experiment|trial|sample|test)(no|nr|num|number|id)?",
    r"date|timestamp|rep|replicates?|replication",
)
# Columns that may number the readings of a run. A replicate may also be a run of its own.
READING = _any_of(
    r"(pos|position|well|reading|meas|measurement|subsample|aliquot|injection|spot|site|scan|determination|"
    r"messung|mesure|medici[oó]n|lectura|posici[oó]n|pocillo)(no|nr|num|number|id)?"
)
REPLICATE = _any_of(
    r"(rep|repl|replicate|replication|repeat|repetition|wdh|wiederholung|r[eé]plica|sample)s?(no|nr|id)?"
)
DUMMY = _any_of(
    r"\w{0,2}(dummy|dum|fake|unused|unassigned|empty|vacant|fictici[oa]|fictif|fiktiv|schein|leer)"
    r"(factor|faktor|var|variable|col|column)?\w{0,2}|(error|err)\d+"
)
_LEAVE_OUT = (
    r"excl(u[dir]\w*)?|omit(ted)?|drop(ped)?|skip(ped)?|discard(ed)?|reject(ed)?|ignore|outlier|invalid|bad|"
    r"fail(ed)?|spoil[te]d?|void|ausschl\w+|ungültig"
)
_KEEP = r"incl(u[dir]\w*)?|keep|kept|use|used|usable|valid[eo]?|ok|good|pass(ed)?|accept(ed)?|gültig|verwenden"
LEAVE_OUT = _any_of(_LEAVE_OUT)
FLAG = _any_of(rf"(is)?({_LEAVE_OUT}|{_KEEP}|flag(ged)?|status|qc|filter)(run|row|flag|inanalysis)?")
# The start of a cell that names a day or a month.
DAY = re.compile("mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
# The label of a row, as it is typed.
SUMMARY = re.compile(
    r"(grand |sub ?)?(total|sum|mean|average|avg|median|(min|max)(imum)?|sd|st(an)?d(ard)?\.? ?dev\w*|count)s?[.:]?",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def squashed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_called(names: re.Pattern[str], name: str) -> bool:
    return bool(names.fullmatch(squashed(name)))


@lru_cache(maxsize=4096)
def names_bookkeeping(name: str) -> bool:
    key = squashed(name)
    return (
        bool(_BOOKKEEPING.fullmatch(key) or BLOCK.fullmatch(key))
        or SequenceMatcher(None, key, "stdorder").ratio() > 0.85
    )


def is_reserved(name: str) -> bool:
    """Whether a factor of this name would not be read back from a run sheet as a factor."""
    return any(is_called(names, name) for names in (BLOCK, WHOLE_PLOT, _BOOKKEEPING, PERHAPS_BOOKKEEPING))


def may_group_runs(name: str) -> bool:
    """Whether bookkeeping of this name, such as a date or a replicate, could mark runs that were made together."""
    return any(is_called(names, name) for names in (BLOCK, REPLICATE, PERHAPS_BOOKKEEPING))
