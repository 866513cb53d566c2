"""The engine's dataclasses as JSON with their arrays set aside. Reading builds only those with a tag."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from sepstudio.io.project.tags import tag_of, tagged_class


class Codec:
    def __init__(self, arrays: list[np.ndarray] | None = None) -> None:
        self.arrays = arrays or []

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            index = next((n for n, array in enumerate(self.arrays) if array is value), len(self.arrays))
            self.arrays[index:] = self.arrays[index:] or [value]
            return {"array": index}
        if isinstance(value, frozenset):
            return {"set": sorted(map(int, value))}
        if isinstance(value, tuple | list):
            return [self.encode(item) for item in value]
        if is_dataclass(value):
            return {"type": tag_of(type(value)), "fields": self.fields(value)}
        return value.item() if isinstance(value, np.generic) else value

    def fields(self, value: Any) -> dict[str, Any]:
        return {item.name: self.encode(getattr(value, item.name)) for item in fields(value) if item.init}

    def decode(self, data: Any, expected: type | None = None) -> Any:
        """Raises LookupError, TypeError or ValueError if `data` is not None or an `expected`."""
        if isinstance(data, list):
            value: Any = tuple(self.decode(item) for item in data)
        elif not isinstance(data, dict):
            value = data
        elif "array" in data:
            value = self.arrays[data["array"]]
        elif "set" in data:
            value = frozenset(map(int, data["set"]))
        else:
            value = tagged_class(data["type"])(**{name: self.decode(item) for name, item in data["fields"].items()})
        if expected and value is not None and not isinstance(value, expected):
            raise TypeError(f"{type(value).__name__} in place of {expected.__name__}")
        return value
