"""A case as nested plain values: parsed from TOML or copied from a mapping, then overridden."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from phasefield_hf.case.text import read_text
from phasefield_hf.errors import CaseError

ARRAYS_OF_TABLES = ("crack", "network", "injection", "region", "probe", "support")
#: No key of a case lies within so many tables and lists.
DEEPEST = 20
#: Keys that say the same thing in two ways. Overriding one removes the other.
_EITHER = (("fracture_energy", "fracture_toughness"), ("rate", "schedule"), ("pressure", "influx"))
_RIVALS = dict(_EITHER) | {second: first for first, second in _EITHER}
_HINTS = (
    (r"[\u2018\u2019\u201c\u201d]", 'Use straight quotes (").'),
    (r"[\u00a0\u200b\u202f\u2212\u2013]", "Retype its spaces and minus signs: one is not ASCII."),
    (r'"[^"]*\\', "Write paths with forward slashes, or in 'single quotes'."),
    (r"=\s*-?\d+,\d", "Use a decimal point, not a comma."),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "A decimal point needs a digit on each side: 0.5, 1.0."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[-+.\deE]+\s+[A-Za-z]", 'Put a quantity with a unit in quotes: "17 GPa".'),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
)


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n")
        line = (lines[int(place[1]) - 1] if place else lines[-1]).strip()[:100]
        code = line.partition("#")[0]
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, code)), "")
        raise CaseError(f"{path}: is not valid TOML: {error}: {line!r}. {hint}".strip()) from None
    refuse_deep(str(path), document)
    return document


def refuse_deep(source: str, document: Mapping[str, Any]) -> None:
    level: list[Any] = [
        ((str(key),), value, str(key).count(".")) for key, value in document.items()
    ]
    while level:
        keys, value, depth = level.pop()
        if depth > DEEPEST:
            key = ".".join(".".join(keys).split(".")[:2])
            raise CaseError(f"{source}: {key}: is nested over {DEEPEST} deep. Flatten it.")
        if isinstance(value, Mapping):
            level += [((*keys, str(key))[:2], item, depth + 1) for key, item in value.items()]
        elif isinstance(value, list | tuple):
            level += [(keys, item, depth + 1) for item in value]


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is that, otherwise a bare string."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def plain(value: Any) -> Any:
    """A deep copy in TOML's own types. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # a pint quantity
        return f"{value.magnitude} {value.units:D}"
    return value.tolist() if hasattr(value, "tolist") else value


def override(document: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key, in which a number picks from a list. None removes the key.

    Raises LookupError, with the cure, if the key leads nowhere.
    """
    parts = [part.strip() for part in key.split(".")]
    if not all(parts):
        raise LookupError("is not a key. Write it like rock.porosity or injection.0.rate.")
    node: Any = document
    for depth, part in enumerate(parts):
        here = ".".join(parts[:depth])
        slot: Any
        if isinstance(node, dict):
            alike = [name for name in node if name.lower() == part.lower()]
            slot = part if part in node or not alike else alike[0]
            if depth == 0 and part.lower() in ARRAYS_OF_TABLES:
                tables = node.setdefault(slot, [])
                node[slot] = [tables] if isinstance(tables, dict) else tables
        elif not isinstance(node, list):
            raise LookupError(f"{here} is a single value, with no keys of its own.")
        elif not re.fullmatch("[0-9]{1,9}", part) or int(part) > len(node):
            raise LookupError(
                f"{here} is a list of {len(node)}. Pick from it by number, as in {here}.0."
            )
        else:
            slot = int(part)
            if slot == len(node):
                node.append({})
        if depth < len(parts) - 1:
            node = node.setdefault(slot, {}) if isinstance(node, dict) else node[slot]
        else:
            node[slot] = plain(value)
            if value is None:
                del node[slot]
            elif isinstance(node, dict):
                for name in [name for name in node if name.lower() == _RIVALS.get(part.lower())]:
                    del node[name]
