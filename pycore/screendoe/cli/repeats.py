"""A command that notices when an option that takes one value is given several."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from screendoe.cli.output import say
from screendoe.errors import printable


class WatchfulCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
                warn_of_repeat(option.opts[0], count, values[str(option.name)])
        return super().parse_args(ctx, args)


def warn_of_repeat(option: str, count: int, used: object, advice: str = "") -> None:
    said = f"{option} takes one value, and was given {count} times. The last, {used}, was used. {advice}"
    say(f"Warning: {printable(said.strip())}")
