"""The kinds of value that flags and config keys take."""

from typing import Any

import click


class Count(click.ParamType[int]):
    """A whole number, which may be written as 1e6."""

    name = "integer"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> int:
        text = str(value).strip()
        try:
            if text.lstrip("+-").isdigit():
                return int(text)
            if float(text).is_integer():
                return int(float(text))
        except ValueError:
            pass
        self.fail(f"{value!r} is not a whole number.", param, ctx)


class Numbers(click.ParamType[list[float]]):
    name = "A,B,..."

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        parts = value if isinstance(value, list) else str(value).replace(",", " ").split()
        try:
            numbers = [float(str(part).removesuffix("%")) for part in parts]
        except ValueError:
            self.fail(f"{value!r} is not a list of numbers, such as 0,5,10.", param, ctx)
        return [int(number) if number.is_integer() else number for number in numbers]


class Names(click.ParamType[list[str]]):
    """A list of names. Their commas are read later, since some belong to a name, as in C(1,1)."""

    name = "A,B,..."

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> list[str]:
        return [str(part) for part in value] if isinstance(value, list) else [str(value)]


class Assignment(click.ParamType[tuple[str, str]]):
    name = "assignment"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, str]:
        name, equals, text = str(value).partition("=")
        if not equals or text.startswith("="):
            self.fail(f"{value!r} is not of the form NAME=VALUE.", param, ctx)
        return name.strip(), text.strip()


class Fraction(click.ParamType[float | str]):
    """A number, which may be written as a percentage, or one of some ``words``."""

    name = "fraction"

    def __init__(self, *words: str) -> None:
        self._words = words

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float | str:
        text = str(value).strip().lower()
        try:
            return text if text in self._words else float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            self.fail(f"{value!r} is not {' or '.join(['a fraction such as 0.005', *self._words])}.", param, ctx)


class Shares(click.ParamType[float | list[float] | str]):
    """One fraction, several with commas, or the word npart."""

    name = "shares"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | list[float] | str:
        parts = value if isinstance(value, list) else str(value).replace(",", " ").split()
        if len(parts) == 1:
            return Fraction("npart").convert(parts[0], param, ctx)
        return [float(Fraction().convert(part, param, ctx)) for part in parts]


class Scan(click.ParamType[dict[str, list[float]]]):
    name = "NAME=V1,V2,..."

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> dict[str, list[float]]:
        name, values = Assignment().convert(value, param, ctx)
        return {name: Numbers().convert(values, param, ctx)}


# The types that the declaration of an analysis option can name.
VALUE_TYPES: dict[str, click.ParamType[Any]] = {
    "integer": Count(),
    "number": click.FLOAT,
    "numbers": Numbers(),
    "shares": Shares(),
    "text": click.STRING,
    "fraction or fit": Fraction("fit"),
}
