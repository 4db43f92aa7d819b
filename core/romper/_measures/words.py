"""Text for each second, kept as small integers."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from romper._vocabulary import Mask

_Many = slice | NDArray[Any]


class Words:
    """An array of strings, held as indices into its distinct `names`. Empty text means none.

    It is indexed, assigned to and compared like a NumPy array, except that a slice is a copy.
    """

    __slots__ = ("codes", "names")

    def __init__(self, codes: NDArray[Any], names: Iterable[str]) -> None:
        self.names = tuple(names)
        """Some may be unused."""
        self.codes = codes.astype(self._code_type(), copy=False)

    @classmethod
    def repeat(cls, word: str, length: int) -> Self:
        return cls(np.zeros(length, np.uint8), [word])

    @classmethod
    def of(cls, words: Sequence[str | None]) -> Self:
        """None becomes empty text."""
        distinct = dict.fromkeys(words)
        coded = cls.repeat("", 0)
        code = dict(zip(distinct, coded._codes_of(w or "" for w in distinct), strict=True))
        return cls(np.fromiter(map(code.__getitem__, words), np.int32, len(words)), coded.names)

    @classmethod
    def concatenate(cls, parts: Iterable["Words"]) -> Self:
        joined = cls.repeat("", 0)
        return cls(np.concatenate([joined.codes, *map(joined._recoded, parts)]), joined.names)

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[str]:
        return iter(self.tolist())

    @overload
    def __getitem__(self, where: int) -> str: ...
    @overload
    def __getitem__(self, where: _Many) -> "Words": ...
    def __getitem__(self, where: int | _Many) -> "str | Words":
        found = self.codes[where]
        return Words(found.copy(), self.names) if found.ndim else self.names[int(found)]

    def __setitem__(self, where: int | _Many, words: "str | Words | Sequence[str]") -> None:
        if isinstance(words, str):
            codes: Any = self._codes_of([str(words)])[0]
        else:
            codes = self._recoded(words if isinstance(words, Words) else self.of(words))
        self.codes = self.codes.astype(self._code_type(), copy=False)
        self.codes[where] = codes

    def __eq__(self, other: "str | Words") -> Mask:  # type: ignore[override]
        same: Mask = np.zeros(len(self), bool)
        if isinstance(other, Words):
            same = self.codes == self[:0]._recoded(other)
        elif other in self.names:
            same = self.codes == self.names.index(other)
        return same

    def __ne__(self, other: "str | Words") -> Mask:  # type: ignore[override]
        return ~(self == other)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.names, dtype or object).take(self.codes)

    def tolist(self) -> list[str]:
        words: list[str] = np.asarray(self).tolist()
        return words

    def copy(self) -> "Words":
        return self[:]

    def isin(self, words: Collection[str]) -> Mask:
        return np.array([name in words for name in self.names], bool).take(self.codes)

    def changes(self) -> Mask:
        """Where a word differs from the one before it. The first always does."""
        changed = np.ones(len(self), bool)
        changed[1:] = self.codes[1:] != self.codes[:-1]
        return changed

    def counts(self) -> Counter[str]:
        """How often each word occurs, in the order of their first occurrence."""
        firsts = np.flatnonzero(self.changes())
        codes = self.codes[firsts]
        totals = np.bincount(codes, np.diff(firsts, append=len(self))).astype(int).tolist()
        return Counter({self.names[code]: totals[code] for code in dict.fromkeys(codes.tolist())})

    def sorted_names(self) -> "Words":
        """The same words, with the unused names dropped and the rest in alphabetical order."""
        names = sorted(self.counts())
        return Words(Words(self.codes[:0], names)._recoded(self), names)

    def _code_type(self) -> np.dtype[Any]:
        return np.min_scalar_type(max(len(self.names) - 1, 0))

    def _recoded(self, other: "Words") -> NDArray[Any]:
        """The codes that its words have here."""
        if other.names == self.names[: len(other.names)]:
            return other.codes.copy()
        table = np.array(self._codes_of(other.names), self._code_type())
        if table.itemsize == other.codes.itemsize == 1:  # several times faster than indexing
            translated = bytearray(other.codes.tobytes()).translate(table.tobytes().ljust(256))
            return np.frombuffer(translated, np.uint8)
        return table.take(other.codes)

    def _codes_of(self, words: Iterable[str]) -> list[int]:
        """Words that are new join the names."""
        known = {name: code for code, name in enumerate(self.names)}
        codes = [known.setdefault(word, len(known)) for word in words]
        self.names = tuple(known)
        return codes
