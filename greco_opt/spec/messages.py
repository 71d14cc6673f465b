"""Pydantic's validation errors, reworded to name the key and the cure."""

import difflib
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from greco_opt.spec.fields import LENGTH, Section

# Tables that only repeat the keys of [feed].
_LIKE_FEED = ("beam.feed", "feed.element")
_UNITS = {"db", "dbi", "deg", "degrees", "rad", "ghz", "mhz", "hz", "m", "cm", "mm", "in", "wavelengths"}
# The share of letters that a misspelt key has in common with the right one.
_SAME_KEY = 0.86
_MAX_SHOWN = 5
_MAX_EXAMINED = 100
_BOUNDS = {
    "greater_than": ("gt", "greater than"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "less than"),
    "less_than_equal": ("le", "at most"),
}
_EXPECTED = {
    "bool_type": "true or false, without quotes",
    "dict_type": "a table of keys",
    "finite_number": "a finite number",
    "float_type": "a number, without quotes or a unit",
    "int_type": "a whole number, without quotes or a decimal point",
    "model_attributes_type": "a table of keys",
    "model_type": "a table of keys",
    "path_type": "a file's path in quotes",
    "string_type": "text in quotes",
    "tuple_type": "a list in square brackets",
}


@dataclass(frozen=True)
class _Place:
    """Where in the input an error lies."""

    label: str
    """The dotted key, with list items counted from 1."""
    key: str
    """Its last name."""
    table: type[Section]
    """The model that has, or lacks, that name."""
    siblings: list[type[Section]]
    """That table's models of every `kind`."""
    inner: list[type[Section]]
    """The models that the key's own value may take."""
    table_input: Mapping[str, Any]


def explain(error: ValidationError, root: type[Section], data: Any) -> str:
    """A sentence or two on each fault of `data`, the input that `root` refused."""
    faults = [(_locate(fault["loc"], root, data), fault) for fault in error.errors()[:_MAX_EXAMINED]]
    # Of the errors from a union's members, the one that got past the type is the one to report.
    faults.sort(key=lambda pair: (pair[1]["type"] != "extra_forbidden", pair[1]["type"].endswith("_type")))
    sentences: dict[str, str] = {}
    for place, fault in faults:
        is_echo = fault["type"] == "too_short" and len(fault["input"]) >= fault["ctx"]["min_length"]
        is_covered = fault["type"].endswith("_type") and any(
            label.startswith(f"{place.label} #") for label in sentences
        )
        if place.label not in sentences and not (is_echo or is_covered or _is_misspelt(place, fault)):
            sentences[place.label] = _sentence(place, fault, root)
    lines = list(sentences.values())
    if len(lines) > _MAX_SHOWN:
        lines[_MAX_SHOWN:] = ["There are more faults after these."]
    return "\n  ".join(lines)


def shown(value: Any) -> str:
    """A value as TOML would spell it, cut short and with control characters escaped."""
    if isinstance(value, float):
        return f"{value:.12g}" if not value.is_integer() or abs(value) >= 1e12 else f"{value:.1f}"
    if isinstance(value, int) and abs(value) > 1e30:
        return f"a number of {math.log10(abs(value)):.0f} digits"
    if isinstance(value, Mapping | Section):
        return "a table"
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(shown, value[:20]))}]"
    elif isinstance(value, str | int):
        text = json.dumps(value, ensure_ascii=not str(value).isprintable())
    else:
        text = ascii(value)
    return text if len(text) <= 50 else text[:47] + "..."


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` most likely stands for."""
    word, known = word[:100].lower().strip().replace("-", "_").replace(" ", "_"), list(known)
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.6)
    related = (name for name in known if len(word) > 2 and (word in name or word.startswith(f"{name}_")))
    return close[0] if close else next(related, None)


def nearest_key(key: str, known: Iterable[str]) -> str | None:
    """The known key that `key` misspells or shortens, if there is just one. Never one of another meaning."""
    words = _words(key)

    def likeness(name: str) -> float:
        own = _words(name)
        if {*words, *own} >= {"min", "max"}:
            return 0.0
        whole = difflib.SequenceMatcher(None, "".join(words), "".join(own)).ratio()
        is_short = all(any(_is_like(word, each) for each in own) for word in words)
        return whole if whole >= _SAME_KEY else _SAME_KEY / 2 * is_short * len(words) / len(own)

    best, second, *_ = *sorted(((likeness(name), name) for name in known), reverse=True), (0.0, ""), (0.0, "")
    return best[1] if best[0] > second[0] else None


def _words(key: str) -> list[str]:
    """A key's words, without its unit."""
    words = re.findall(r"[^\W_]+", key[:100].lower())
    words = [word.removesuffix("imum") for word in words]
    return words[:-1] if len(words) > 1 and words[-1] in _UNITS else words


def _is_like(word: str, known: str) -> bool:
    is_start = len(word) > 2 and known.startswith(word)
    return is_start or set(word) == set(known) or bool(difflib.get_close_matches(word, [known], cutoff=0.75))


def sections_in(annotation: Any) -> list[type[Section]]:
    """The models that a field of this type can hold, directly or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


def kinds_of(section: type[Section]) -> tuple[str, ...]:
    """The values of `kind` that select this model."""
    return get_args(section.model_fields["kind"].annotation) if "kind" in section.model_fields else ()


def tables(root: type[Section], prefix: str = "") -> Iterator[tuple[str, type[Section]]]:
    """Every model at or below `root`, with its table's dotted name."""
    yield prefix, root
    for name, field in root.model_fields.items():
        if (table := f"{prefix}.{name}".lstrip(".")) not in _LIKE_FEED:
            for section in sections_in(field.annotation):
                yield from tables(section, table)


def _locate(location: tuple[int | str, ...], root: type[Section], value: Any) -> _Place:
    label, key, table = "", "", root
    table_input: Mapping[str, Any] = {}
    siblings = inner = candidates = [root]
    for step in location:
        if isinstance(step, int):
            value = value[step] if isinstance(value, list | tuple) and step < len(value) else None
            name = value.get("name") if isinstance(value, Mapping) else None
            label += f" #{step + 1}" + (f" ({shown(name)})" if isinstance(name, str) else "")
        elif len(candidates) > 1:
            candidates = [section for section in candidates if step in kinds_of(section)]
        elif candidates and isinstance(value, Mapping):
            key, table, siblings, table_input = step, candidates[0], inner, value
            label = _joined(label, step)
            field = table.model_fields.get(step)
            inner = candidates = sections_in(field.annotation) if field else []
            value = value.get(step)
        elif isinstance(value, Mapping) and step in value:  # A key that the user chose.
            label, value = _joined(label, step), value[step]
    return _Place(label, key, table, siblings, inner, table_input)


def _is_misspelt(place: _Place, fault: ErrorDetails) -> bool:
    """Whether a missing key is only the other side of an unknown one."""
    known = place.table.model_fields
    unknown = (key for key in place.table_input if key not in known)
    return fault["type"] == "missing" and any(nearest_key(str(key), known) == place.key for key in unknown)


def _sentence(place: _Place, fault: ErrorDetails, root: type[Section]) -> str:
    kind, value, context = fault["type"], fault["input"], fault.get("ctx", {})
    label = place.label or "the spec"
    if kind == "extra_forbidden":
        return f"{label} is not a known key. {_unknown_key_cure(place, root)}"
    if kind == "missing":
        if isinstance(fault["loc"][-1], int):
            return f"{label} is missing: {shown(value)} has too few values. Add the rest."
        return f"{label} is missing. {_missing_key_cure(place)}"
    if kind.startswith("union_tag"):
        return _kind_sentence(place, value)
    if kind == "literal_error":
        choices = [word.strip("'") for word in context["expected"].replace(" or ", ", ").split(", ")]
        return f"{label} is {shown(value)}. {_choose(value, choices)}"
    if kind in _BOUNDS:
        bound, words = _BOUNDS[kind]
        return f"{label} is {shown(value)}. It must be {words} {context[bound]:.12g}."
    if kind in ("too_short", "too_long"):
        words, bound = ("at least", "min_length") if kind == "too_short" else ("at most", "max_length")
        count = context.get("actual_length")
        found = "too many values" if count is None else f"{count:,} value{'' if count == 1 else 's'}"
        return f"{label} has {found}. Give {words} {context[bound]:,}."
    if kind == "string_too_short":
        return f"{label} is empty. Fill it in."
    if kind == "string_too_long":
        return f"{label} is too long. Use at most {context['max_length']} characters."
    if kind == "tuple_type" and place.inner:
        return f"{label} is {shown(value)}. Write each as [[{place.key}]], with double brackets."
    if kind in _EXPECTED:
        kinds = _kinds(place.inner)
        example = f', such as {{ kind = "{nearest(str(value), kinds) or kinds[0]}", ... }}' if kinds else ""
        return f"{label} is {shown(value)}. It must be {_EXPECTED[kind]}{example}."
    if kind == "value_error":
        reason = str(context["error"]).rstrip(".")
        return f"{place.label}: {reason}." if place.label else f"{reason}."
    return f"{label} is {shown(value)}. {fault['msg']}."


def _unknown_key_cure(place: _Place, root: type[Section]) -> str:
    known = place.table.model_fields
    if owners := _kinds(other for other in place.siblings if place.key in other.model_fields):
        return f"It belongs to kind {' or '.join(owners)}. The keys of this kind: {', '.join(known)}."
    homes = dict.fromkeys(name for name, section in tables(root) if place.key in section.model_fields)
    guess = nearest_key(place.key, known)
    if homes and not (guess and guess.startswith(place.key)):
        spots = [f"under [{name}]" if name else "at the top, above the first [table]" for name in homes]
        return f"It belongs {' or '.join(spots)}. The keys here: {', '.join(known)}."
    if guess is None:
        return f"The keys here: {', '.join(known)}."
    has_unit = LENGTH in known[guess].metadata and place.key.lower().startswith(f"{guess}_")
    return f"Did you mean {guess}?" + (" Lengths are in length_unit." if has_unit else "")


def _missing_key_cure(place: _Place) -> str:
    field = place.table.model_fields[place.key]
    if place.inner:
        kinds = _kinds(place.inner)
        return f"Add this table, with a kind from: {', '.join(kinds)}." if kinds else "Add this table."
    choices = [choice for choice in get_args(field.annotation) if isinstance(choice, str)]
    return f"Add it, with one of: {', '.join(choices)}." if choices else "Add it."


def _kind_sentence(place: _Place, table: Any) -> str:
    kinds = _kinds(place.inner)
    if not isinstance(table, Mapping):
        return f"{place.label} is {shown(table)}. It must be a table, with a kind from: {', '.join(kinds)}."
    if "kind" in table:
        return f"{_joined(place.label, 'kind')} is {shown(table['kind'])}. {_choose(table['kind'], kinds)}"
    for key, value in table.items():
        if nearest_key(str(key), ["kind"]) or (isinstance(value, str) and value in kinds):
            return f"{_joined(place.label, str(key))} is not a known key. Did you mean kind?"
    return f"{_joined(place.label, 'kind')} is missing. Add it, with one of: {', '.join(kinds)}."


def _choose(value: Any, choices: list[str]) -> str:
    guess = nearest(value, choices) if isinstance(value, str) else None
    return (f'Did you mean "{guess}"? ' if guess else "") + f"Use one of: {', '.join(choices)}."


def _kinds(sections: Iterable[type[Section]]) -> list[str]:
    return [kind for section in sections for kind in kinds_of(section)]


def _joined(label: str, key: str) -> str:
    key = key if key.isidentifier() and len(key) < 50 else shown(key)
    is_item = label.endswith(")") or label.rpartition(" #")[2].isdigit()
    return f"{label}{', ' if is_item else '.'}{key}" if label else key
