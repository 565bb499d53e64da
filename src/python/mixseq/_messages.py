"""The library's errors, warnings and help, with keywords where it names flags."""

import inspect
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from ._options import ARGUMENTS, KEYWORDS, SETTINGS

OF_MODELS = KEYWORDS | ARGUMENTS
SUBCOMMANDS = {"fit": "Mixture", "stream": "mixseq.Stream"}
# The command's help for these is about files.
HELP_OF_MODELS = {
    "features": "The columns of X that are features [default: all but the covariates]",
    "missing": '"error", or "model" to take NaN as a feature that was not observed',
}
# Quoted text is the user's own, unless it is a subcommand.
MENTION = re.compile(
    r"`mixseq (?P<subcommand>\w+)[A-Z ]*`|`[^`]*`|\"[^\"]*\""
    r"|(?<![\w-])(?P<flag>--[a-z][a-z-]*|-k\b)(?: (?!-)(?P<word>[\w-]+(?:\.\d+)?))?"
)
Documented = TypeVar("Documented", bound=Callable[..., Any])


class MixseqWarning(UserWarning):
    """A reason for caution about a fit, or a note on how a file was read."""


def respell(text: str, renamed: Mapping[str, str] = OF_MODELS) -> str:
    """`--ridge` becomes `reg_covar=`, and `--density gamma` becomes `density="gamma"`."""

    def keyword(mention: re.Match[str]) -> str:
        if task := mention["subcommand"]:
            return f"`{SUBCOMMANDS.get(task, f'mixseq.{task}')}`"
        flag, word = mention["flag"] or "", mention["word"] or ""
        name = {"-k": "clusters", "--from": "since"}.get(flag, flag[2:].replace("-", "_"))
        if name not in SETTINGS:
            return mention[0]
        setting, spelt = SETTINGS[name], renamed.get(name, name)
        if word == "is":
            return f"{spelt} is"
        if re.fullmatch(r"[\d.]+", word):
            return f"{spelt}={word}"
        if word in (*setting["choices"], "row", "diagonal") or word[:1].isdigit():
            return f'{spelt}="{word}"'
        rest = "" if not word or word.isupper() else f" {word}"
        return f"{spelt}={'True' if setting['form'] == 'switch' else ''}{rest}"

    return MENTION.sub(keyword, text)


@contextmanager
def respelled(renamed: Mapping[str, str] = OF_MODELS) -> Iterator[None]:
    """Goes around a call of the library."""
    try:
        yield
    except ValueError as error:
        error.args = (respell(str(error), renamed),)
        raise


def warn(
    texts: Iterable[str],
    category: type[Warning] = MixseqWarning,
    renamed: Mapping[str, str] = OF_MODELS,
) -> None:
    """Points at the nearest caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for text in texts:
        warnings.warn(respell(text, renamed), category, stacklevel=level)


def takes(options: Mapping[str, str]) -> Callable[[Documented], Documented]:
    """Puts the keywords of `**options` in a function's or a class's signature and help."""

    def add(target: Documented) -> Documented:
        function = vars(target)["__init__"] if isinstance(target, type) else target
        own, renamed = inspect.signature(function), {name: it for it, name in options.items()}
        parameters = [it for it in own.parameters.values() if it.kind != it.VAR_KEYWORD]
        lines = [inspect.cleandoc(target.__doc__ or ""), "", "Other Parameters", "-" * 16]
        for keyword, name in options.items():
            if keyword in own.parameters:
                continue
            setting, kind = SETTINGS[name], inspect.Parameter.KEYWORD_ONLY
            default = False if setting["form"] == "switch" else None
            parameters.append(inspect.Parameter(keyword, kind, default=default))
            words = ", ".join(f'"{word}"' for word in setting["choices"])
            line = f"{keyword} : {respell(setting['help'], renamed)}{words and f'. One of {words}'}"
            if name in HELP_OF_MODELS and "time" not in options:
                line = f"{keyword} : {HELP_OF_MODELS[name]}"
            lines.append(textwrap.fill(line, 96, subsequent_indent="    "))
        vars(function)["__signature__"] = own.replace(parameters=parameters)
        target.__doc__ = "\n".join(lines)
        return target

    return add
