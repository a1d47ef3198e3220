"""Reads a whole column of text as one type of value.

A type's own function is the rule, and it reads each distinct text once. Where nearly every text differs
(ids, time stamps, series, prices), Arrow takes the texts that are already in their plainest form.
"""

from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from clearing.chicago import instant
from clearing.files import values as v

ARROW_TYPES = {
    "text": pa.string(),
    "whole": pa.int64(),
    "decimal": pa.decimal128(18, 6),
    "instant": pa.timestamp("us"),
    "date": pa.date32(),
    "flag": pa.bool_(),
}

_STAMP = r"20\d\d-\d\d-\d\dT\d\d:[0-5]\d:[0-5]\d(\.\d{1,6})?"
_ROOT = "|".join(f"[A-Z0-9]{{{letters}}} {{{6 - letters}}}" for letters in range(1, 7))
_MONTH_AND_DAY = r"(0[1-9]|1[0-2])(0[1-9]|1\d|2[0-8])|(0[13-9]|1[0-2])(29|30)|(0[13578]|1[02])31"


def _from_chicago(texts: pa.Array) -> pa.Array:
    """Chicago's offset changes only on the hour, so each hour's is worked out once."""
    stamps = texts.cast(ARROW_TYPES["instant"])
    hours = pc.divide(stamps.cast(pa.int64()), 3_600_000_000).dictionary_encode()
    starts = pc.multiply(hours.dictionary, 3_600_000_000).cast(stamps.type).to_pylist()
    return pc.add(stamps, pa.array([instant(start) - start for start in starts], pa.duration("us")).take(hours.indices))


def _from_offset(texts: pa.Array) -> pa.Array:
    return texts.cast(pa.timestamp("us", "UTC")).cast(ARROW_TYPES["instant"])


def _as_it_is(texts: pa.Array) -> pa.Array:
    return texts


_PLAIN_FORMS: dict[v.ValueType, list[tuple[str, Callable[[pa.Array], pa.Array]]]] = {
    v.ID: [(r"[!-}]{1,64}", _as_it_is)],
    v.SERIES: [(rf"({_ROOT})\d\d({_MONTH_AND_DAY})([CP]\d{{8}}|F)", _as_it_is)],
    v.PRICE: [(r"\d{1,9}(\.\d{1,6})?", lambda texts: texts.cast(ARROW_TYPES["decimal"]))],
    v.TIME_STAMP: [(_STAMP, _from_chicago), (_STAMP + r"(Z|[+-][01]\d:[0-5]\d)", _from_offset)],
}
_FEW_ROWS = 200


def read_column(texts: pa.Array, name: str, value_type: v.ValueType) -> tuple[pa.Array, pa.Array]:
    """The values, null where the text is empty or bad; and the faults, null where there is none."""
    forms = _PLAIN_FORMS.get(value_type, []) if len(texts) > _FEW_ROWS else []
    return _by_form(texts, name, value_type, forms)


def _by_form(
    texts: pa.Array, name: str, value_type: v.ValueType, forms: list[tuple[str, Callable[[pa.Array], pa.Array]]]
) -> tuple[pa.Array, pa.Array]:
    if not forms:
        return _one_by_one(texts, name, value_type)
    pattern, convert = forms[0]
    plain = pc.match_substring_regex(texts, f"^(?:{pattern})$")
    try:
        if plain.false_count == 0:
            return convert(texts), pa.nulls(len(texts), pa.string())
        values = convert(texts.filter(plain))
    except pa.ArrowInvalid:  # Such as 30 February, which has the form of a date.
        return _one_by_one(texts, name, value_type)
    others, faults = _by_form(texts.filter(pc.invert(plain)), name, value_type, forms[1:])
    back = pc.inverse_permutation(pc.array_sort_indices(plain).cast(pa.int64()))
    all_faults = pa.concat_arrays([faults, pa.nulls(len(values), pa.string())])
    return pa.concat_arrays([others, values]).take(back), all_faults.take(back)


def _one_by_one(texts: pa.Array, name: str, value_type: v.ValueType) -> tuple[pa.Array, pa.Array]:
    distinct = texts.dictionary_encode()
    values: list[Any] = []
    faults: list[str | None] = []
    for text in distinct.dictionary.to_pylist():
        try:
            values.append(value_type.read(text.strip()) if text.strip() else None)
            faults.append(None)
        except v.BadValue as fault:
            values.append(None)
            faults.append(f'{name} "{text[:80]}" {fault}')
    return (
        pa.array(values, ARROW_TYPES[value_type.stored_as]).take(distinct.indices),
        pa.array(faults, pa.string()).take(distinct.indices) if any(faults) else pa.nulls(len(texts), pa.string()),
    )
