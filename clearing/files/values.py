"""The types of value that input columns hold, each with the one function that reads it from text."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from clearing.chicago import instant
from clearing.series import expiry_of, is_future

QUANTITY_LIMIT = 999_999_999
PRICE_LIMIT = 10**9
GROUP_LIMIT = 10_000


class BadValue(ValueError):
    """Its text completes a sentence that starts with the column and the value."""


@dataclass(frozen=True)
class ValueType:
    description: str
    read: Callable[[str], Any]
    stored_as: Literal["text", "whole", "decimal", "instant", "date", "flag"] = "text"
    words: tuple[str, ...] = ()


def _reference(text: str) -> str:
    if re.search(r"\s", text):
        raise BadValue("has white space in it")
    return text


def _id(text: str) -> str:
    if "~" in text:
        raise BadValue("has a ~, which only ids made by the product have")
    return _reference(text)


def _trade_ids(text: str) -> str:
    ids = text.split()
    if len(ids) > GROUP_LIMIT:
        raise BadValue(f"lists more than {GROUP_LIMIT:,} trades")
    if len(set(ids)) < len(ids):
        raise BadValue("lists a trade twice")
    return " ".join(sorted(ids))


def _digits(count: int) -> Callable[[str], str]:
    def read(text: str) -> str:
        if not re.fullmatch(f"[0-9]{{{count}}}", text):
            raise BadValue(f"is not a number of {count} digits")
        return text

    return read


def whole(least: int, most: int = QUANTITY_LIMIT) -> ValueType:
    def read(text: str) -> int:
        if not re.fullmatch(r"-?[0-9]{1,30}", text):
            raise BadValue("is not a whole number")
        if not least <= int(text) <= most:
            raise BadValue(f"is not from {least} to {most:,}")
        return int(text)

    return ValueType(f"a whole number from {least} to {most:,}", read, "whole")


def _price(text: str) -> Decimal:
    if not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
        raise BadValue("is not a number")
    if len(text.partition(".")[2].rstrip("0")) > 6:
        raise BadValue("has more than six decimals")
    if Decimal(text).copy_abs() >= PRICE_LIMIT:
        raise BadValue(f"is not below {PRICE_LIMIT:,}")
    return Decimal(text).quantize(Decimal("0.000001")) + 0


def _allocation_price(text: str) -> str:
    return text.lower() if text.lower() in ("average", "actual") else f"{_price(text):f}"


def _time_stamp(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadValue("is not a time stamp such as 2026-06-08T09:30:00") from None
    if len(text) <= len("2026-06-08"):
        raise BadValue("has no time of day")
    if not 1900 <= moment.year <= 2199:
        raise BadValue("is not between the years 1900 and 2199")
    return instant(moment)


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise BadValue("is not a date such as 2026-06-08") from None


def _root(text: str) -> str:
    if not re.fullmatch(r"[A-Z0-9]{1,6}", text):
        raise BadValue("is not one to six capital letters or digits")
    return text


def _series(text: str) -> str:
    match = re.fullmatch(r"([A-Z0-9]{1,6}?) *([0-9]{6}(?:[CP][0-9]{8}|F))", text)
    if not match:
        raise BadValue("is not a series such as XYZ   261218C00050000 or VX    260617F")
    series = match[1].ljust(6) + match[2]
    try:
        expiry_of(series)
    except ValueError:
        raise BadValue("has a date that does not exist") from None
    return series


def _symbol(text: str) -> str:
    try:
        return _series(text)
    except BadValue:
        return text


def names_a_future(symbol: str) -> bool:
    try:
        return is_future(_series(symbol))
    except BadValue:
        return False


def cusip_check_digit(stem: str) -> str:
    alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*@#"
    weighted = (alphabet.index(character) * (1 + place % 2) for place, character in enumerate(stem))
    return str(-sum(number // 10 + number % 10 for number in weighted) % 10)


def _cusip(text: str) -> str:
    if not re.fullmatch(r"[0-9A-Z*@#]{8}[0-9]", text):
        raise BadValue("is not a CUSIP of nine characters")
    if text[8] != cusip_check_digit(text[:8]):
        raise BadValue("has a wrong check digit")
    return text


def one_of(*words: str) -> ValueType:
    def read(text: str) -> str:
        if text.lower() not in words:
            raise BadValue(f"is not one of {', '.join(words)}")
        return text.lower()

    return ValueType(", ".join(f"`{word}`" for word in words), read, words=words)


def _flag(text: str) -> bool:
    return bool(one_of("true", "false").read(text) == "true")


TEXT = ValueType("text", str)
ID = ValueType("an id: no white space, no `~`", _id)
REFERENCE = ValueType("an id", _reference)
TRADE_IDS = ValueType("trade ids with spaces between", _trade_ids)
CLEARING_NUMBER = ValueType("a clearing number, five digits", _digits(5))
ROUTE = ValueType("a clearing number; a bad one refuses the give-up, not the trade", str)
DEPOSITORY_NUMBER = ValueType("a depository number, four digits", _digits(4))
REASON_CODE = ValueType("the depository's reason code", _reference)
QUANTITY = whole(1)
HOLDING = whole(0)
PRICE = ValueType("a number with at most six decimals", _price, "decimal")
ALLOCATION_PRICE = ValueType("a price, `average` or `actual`", _allocation_price)
TIME_STAMP = ValueType("a time stamp, in Chicago time unless it has an offset", _time_stamp, "instant")
DATE = ValueType("a date", _date, "date")
ROOT = ValueType("a root symbol", _root)
SERIES = ValueType("a series", _series)
SYMBOL = ValueType("a symbol, or a future's series", _symbol)
CUSIP = ValueType("a CUSIP", _cusip)
FLAG = ValueType("`true` or `false`", _flag, "flag")
SIDE = one_of("buy", "sell")
EFFECT = one_of("open", "close")
