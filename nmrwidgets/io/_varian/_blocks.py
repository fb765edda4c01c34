"""Varian's fid file: a header, then for each run a block with a header of its own."""

import struct
from typing import NamedTuple

import numpy as np

from nmrwidgets.io._source import Place
from nmrwidgets.io._vendor import acquired_runs, damaged, read_bytes
from nmrwidgets.spectra import Array, Complexes, InputError, require_size

_HEADER = struct.Struct(">6i2hi")
_BLOCK_HEADER = 28  # bytes
_SPECTRUM, _FLOAT = 0x2, 0x8  # bits of the status
_LARGEST_SCALE = 64


class BlockLayout(NamedTuple):
    blocks: int
    traces: int  # in a block
    values: int  # in a trace: real and imaginary in turn
    value_bytes: int
    trace_bytes: int
    block_bytes: int
    version: int
    status: int
    block_headers: int

    @property
    def is_sound(self) -> bool:
        headers = self.block_bytes - self.traces * self.trace_bytes
        return (
            min(self.traces, self.values) > 0
            and self.value_bytes in ((4,) if self.status & _FLOAT else (2, 4))
            and self.trace_bytes == self.values * self.value_bytes
            and headers in range(_BLOCK_HEADER, 9 * _BLOCK_HEADER, _BLOCK_HEADER)
        )


def is_fid(file: Place) -> bool:
    head = file.read(_HEADER.size)
    return len(head) == _HEADER.size and BlockLayout(*_HEADER.unpack(head)).is_sound


def read_layout(file: Place) -> BlockLayout:
    layout = BlockLayout(*_HEADER.unpack(read_bytes(file, _HEADER.size)))
    if not layout.is_sound or layout.values % 2 or layout.values < 4:
        raise damaged(file, "its header does not describe a Varian FID")
    if layout.status & _SPECTRUM:
        raise InputError(f"{file} holds transformed data. Save the FID with VnmrJ's svf.")
    if layout.blocks < 1:
        raise InputError(f"{file} holds no FID. Check that the experiment was run.")
    require_size(layout.values // 2, layout.blocks * layout.traces, f"By its header, {file}")
    return layout


def read_runs(file: Place, layout: BlockLayout, completed: int) -> tuple[Complexes, Array]:
    """The runs in the package's sense of frequency, and the scans in each.

    The file may end after `completed` blocks, as it does if the experiment was stopped.
    """
    blocks, stride = layout.blocks, layout.block_bytes
    if 0 < completed < blocks and file.size == _HEADER.size + completed * stride:
        blocks = completed
    raw = read_bytes(file, _HEADER.size + blocks * stride)
    stored = np.ndarray(
        (blocks, layout.traces, layout.values),
        ">f4" if layout.status & _FLOAT else f">i{layout.value_bytes}",
        raw,
        _HEADER.size + stride - layout.traces * layout.trace_bytes,
        (stride, layout.trace_bytes, layout.value_bytes),
    )
    blocks = acquired_runs(stored, file)
    halvings = np.ndarray(blocks, ">i2", raw, _HEADER.size, (stride,))  # to avoid an overflow
    scans = np.ndarray(blocks, ">i4", raw, _HEADER.size + 8, (stride,))
    if abs(halvings.astype(int)).max() > _LARGEST_SCALE:
        raise damaged(file, "a block's header has an impossible scale")
    with np.errstate(invalid="ignore"):  # NaN is reported when the FID is made
        runs = stored[:blocks].astype(float)
    if halvings.any():
        runs *= 2.0 ** halvings[:, None, None]
    runs[..., 1::2] *= -1
    return runs.reshape(-1, layout.values).view(complex), scans.astype(int).repeat(layout.traces)
