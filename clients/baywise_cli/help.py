"""What all commands have in common: the layout of their help, and that no option is dropped for being given twice."""

import re
from collections import Counter, defaultdict
from typing import Any

from typer.core import TyperCommand

# Ranges are named when a value breaks them; in the help they are noise.
_TIDYING = (
    (r"(; )?(-?[\d.]+<=x<=-?[\d.]+|x[<>]=-?[\d.]+)(?=[];])", ""),
    (r"\[default: \((.*)\)", r"[default: \1"),
    (r"\[; ", "["),
    (r"\s*\[\]$", ""),
)


class Command(TyperCommand):
    """The help lists a command's own options first, and those that commands share under headings."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Click keeps the last value of an option that takes only one. Here two different values are refused."""
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not option.multiple:
                option.multiple = True  # so that the parser collects its values
                values = self.make_parser(ctx).parse_args(list(args))[0][option.name or ""]
                option.multiple = False
                if len(set(values)) > 1:
                    names = " or ".join([*option.opts, *option.secondary_opts])
                    ctx.fail(f"{names} is given {times} times, with different values, but takes one. Nothing was done.")
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list, Arguments=[], Options=[])
        for parameter in sorted(self.get_params(ctx), key=lambda parameter: not parameter.required):
            if record := parameter.get_help_record(ctx):
                name, text = record
                for pattern, replacement in _TIDYING:
                    text = re.sub(pattern, replacement, text)
                if parameter.param_type_name == "argument":
                    sections["Arguments"].append((name.partition(" <")[0], text.removesuffix("  [required]")))
                else:
                    sections[getattr(parameter, "rich_help_panel", None) or "Options"].append((name, text))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)
