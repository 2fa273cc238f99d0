"""The search for the extremes of windows, in vector instructions.

LLVM does not vectorise a search for an index, so the search is written in its vector types.
They belong to no processor: LLVM maps them to SSE, AVX or NEON, whichever it compiles for.
After a change here, touch extremes.py: numba renews its cache only for that file.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

_WIDEST = 64  # lanes, of which a 64-bit mask can tell
_LEAST_WIDTHS = (2 * _WIDEST + 1, 64, 32, 16, 8, 4, 2, 1)  # each range of widths has its own loop
_AHEAD_BYTES = 4096
_CACHE_LINE_BYTES = 64
_INDEX = ir.IntType(64)
_INT32 = ir.IntType(32)
_BYTE = ir.IntType(8)
_POINTER = ir.PointerType()
"""Opaque, so every load and address names its own type."""


class _Window:
    """Emits the search of one window of `least` samples or more.

    One vector starts with the window and one ends with it, so no load reads past it. They
    overlap, except in a window of more than twice the widest vector, where a loop fills the middle.
    """

    def __init__(self, builder: Any, samples: Any, sample: Any, width: Any, least: int) -> None:
        self._builder, self._samples, self._is_long = builder, samples, least > _WIDEST
        self._lanes = lanes = min(least, _WIDEST)
        self._vector = ir.VectorType(sample, lanes)
        self._is_integer = isinstance(sample, ir.IntType)
        self._compare = builder.icmp_signed if self._is_integer else builder.fcmp_ordered
        self._last = builder.sub(width, _INDEX(lanes))

    def find(self, extreme: str) -> tuple[Any, Any]:
        """Emit the search for the "min" or the "max": where it first occurs, and its level."""
        b, last = self._builder, self._last
        head, tail = self._load(_INDEX(0)), self._load(last)
        best = cgutils.alloca_once_value(b, self._better(extreme, head, tail))
        for offset in self._middle():
            b.store(self._better(extreme, b.load(best, typ=head.type), self._load(offset)), best)
        value = self._reduce(extreme, b.load(best, typ=head.type))
        wanted, level = self._spread(value), self._level(value)
        if self._lanes < _WIDEST:  # the whole window fits one mask
            matches = b.or_(self._matches(head, wanted), b.shl(self._matches(tail, wanted), last))
            return b.cttz(matches, cgutils.true_bit), level

        in_tail = b.add(last, b.cttz(self._matches(tail, wanted), cgutils.false_bit))
        found = cgutils.alloca_once_value(b, in_tail)
        for back in self._middle():
            offset = b.sub(last, back)  # backwards, so that the earliest match stays
            later = b.load(found, typ=_INDEX)
            b.store(self._first(self._load(offset), wanted, offset, later), found)
        return self._first(head, wanted, _INDEX(0), b.load(found, typ=_INDEX)), level

    def prefetch(self, sample_bytes: int) -> None:
        """Emit a hint to fetch later windows. A hint past the array's end is harmless."""
        b = self._builder
        kind = ir.FunctionType(ir.VoidType(), [_POINTER, _INT32, _INT32, _INT32])
        hint = cgutils.get_or_insert_function(b.module, kind, "llvm.prefetch.p0")
        for offset in range(0, 2 * self._lanes * sample_bytes, _CACHE_LINE_BYTES):
            address = _address(b, self._samples, _INDEX(_AHEAD_BYTES + offset), _BYTE)
            b.call(hint, [address, _INT32(0), _INT32(3), _INT32(1)])  # read, keep, data

    def _middle(self) -> Iterator[Any]:
        """Emit a loop over the offsets between the first vector and the last, if there are any."""
        if self._is_long:
            step = _INDEX(self._lanes)
            with cgutils.for_range_slice(self._builder, step, self._last, step) as (offset, _):
                yield offset

    def _load(self, offset: Any) -> Any:
        address = _address(self._builder, self._samples, offset, self._vector.element)
        return self._builder.load(address, align=1, typ=self._vector)

    def _better(self, extreme: str, one: Any, other: Any) -> Any:
        is_better = self._compare("<" if extreme == "min" else ">", one, other)
        return self._builder.select(is_better, one, other)

    def _reduce(self, extreme: str, values: Any) -> Any:
        b, element = self._builder, self._vector.element
        kind = "s" if self._is_integer else "f"
        name = f"llvm.vector.reduce.{kind}{extreme}.v{self._lanes}{element.intrinsic_name}"
        function = ir.FunctionType(element, [self._vector])
        reduce = cgutils.get_or_insert_function(b.module, function, name)
        return b.call(reduce, [values], fastmath=() if self._is_integer else ("nnan", "nsz"))

    def _spread(self, value: Any) -> Any:
        first = self._builder.insert_element(self._vector(ir.Undefined), value, _INT32(0))
        return self._builder.shuffle_vector(first, first, ir.VectorType(_INT32, self._lanes)(None))

    def _level(self, value: Any) -> Any:
        b = self._builder
        if self._is_integer:
            return b.sext(value, _INDEX)
        word = _INDEX if isinstance(value.type, ir.DoubleType) else _INT32
        bits = b.bitcast(value, word)
        size = b.and_(bits, word(2 ** (word.width - 1) - 1))
        sign = b.ashr(bits, word(word.width - 1))
        return b.sext(b.sub(b.xor(size, sign), sign), _INDEX)  # -0.0 and 0.0 both give 0

    def _matches(self, values: Any, wanted: Any) -> Any:
        """Return a bit for each lane that holds the wanted value."""
        bits = self._builder.bitcast(self._compare("==", values, wanted), ir.IntType(self._lanes))
        return self._builder.zext(bits, _INDEX)

    def _first(self, values: Any, wanted: Any, offset: Any, otherwise: Any) -> Any:
        b, matches = self._builder, self._matches(values, wanted)
        place = b.add(offset, b.cttz(matches, cgutils.true_bit))
        choice = b.select(b.icmp_unsigned("!=", matches, _INDEX(0)), place, otherwise)
        choice.set_metadata("unpredictable", b.module.add_metadata([]))
        return choice


def _address(b: Any, base: Any, index: Any, element: Any) -> Any:
    return b.gep(base, [index], source_etype=element)


def search_code(x: Any, found: Any) -> tuple[Any, Any]:
    """Return signature and code of a search that fills `found`. It checks no bounds."""

    def emit(context: Any, b: Any, signature: Any, arguments: Any) -> None:
        samples = context.make_array(x)(context, b, arguments[0]).data
        sample = context.get_data_type(x.dtype)
        origin, length = arguments[1:3]
        rows = context.make_array(found)(context, b, arguments[3])
        cells, windows = rows.data, b.extract_value(rows.shape, 0)
        done = b.append_basic_block()
        for least in _LEAST_WIDTHS:
            with b.if_then(b.icmp_signed(">=", length, _INDEX(least))):
                with cgutils.for_range(b, windows) as loop:
                    first = b.add(origin, b.mul(loop.index, length))
                    window = _Window(b, _address(b, samples, first, sample), sample, length, least)
                    window.prefetch(x.dtype.bitwidth // 8)
                    (low_at, low), (high_at, high) = window.find("min"), window.find("max")
                    row = b.add(first, low_at), b.add(first, high_at), low, high
                    cell = b.mul(loop.index, _INDEX(len(row)))
                    for column, value in enumerate(row):
                        b.store(value, _address(b, cells, b.add(cell, _INDEX(column)), _INDEX))
                b.branch(done)
        b.branch(done)
        b.position_at_end(done)

    return types.void(x, types.int64, types.int64, found), emit
