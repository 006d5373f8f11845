"""A coupling matrix saved by NumPy or MATLAB. Shapes are checked first, and no object is ever unpickled."""

import io
import math
import warnings
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from spiceplug.core.arrays import Array
from spiceplug.core.coupling import CouplingMatrix
from spiceplug.core.errors import InputError, input_error
from spiceplug.importers.cells import shown
from spiceplug.importers.file import File
from spiceplug.importers.matrix.mat_guard import numeric_variables
from spiceplug.importers.matrix.nodes import Nodes, assemble
from spiceplug.options.modelling import Options
from spiceplug.runtime import limits
from spiceplug.runtime.timing import loading

_NUMERIC = ("double", "single", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "sparse")
_USUAL_NAMES = ("m", "cm", "matrix", "coupling_matrix")


def read_array(file: File, options: Options) -> CouplingMatrix:
    content, origin = file.content, file.origin
    limits.MATRIX_BYTES.require(len(content), origin.name)
    origin = replace(origin, format="coupling matrix")
    if content.startswith(b"\x93NUMPY"):
        return assemble(_load_npy(content, origin.name), Nodes(), options, origin)
    variable, matrix = _load_mat(content, origin.name)
    return assemble(matrix, Nodes(), options, origin.noting(f"variable {shown(variable)} of a MATLAB file"))


def _load_npy(content: bytes, name: str) -> Array:
    stream = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            old = np.lib.format.read_magic(stream) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, fortran, dtype = header(stream)
    except Exception:  # the header is a Python literal, and its parser raises many kinds
        raise input_error(name, "is a damaged .npy file; save it again with numpy.save") from None
    if dtype.kind not in "iufc" or len(shape) != 2 or min(shape) < 0:
        raise input_error(name, "must hold one square array of numbers; objects are never unpickled")
    limits.MATRIX_NODES.require(max(shape), name)
    if len(content) - stream.tell() < math.prod(shape) * dtype.itemsize:
        raise input_error(name, "is cut short; save it again with numpy.save")
    values = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
    with np.errstate(all="ignore"):
        return values.reshape(shape, order="F" if fortran else "C").astype(complex)


def _load_mat(content: bytes, name: str) -> tuple[str, Array]:
    """The one square matrix in the file, or the one called M, and its name."""
    if content.startswith(b"MATLAB 7.3"):
        raise input_error(name, "is a MATLAB 7.3 (HDF5) file; save it with save(..., '-v7')")
    with loading():
        import scipy.io
    try:
        with warnings.catch_warnings(action="ignore"):
            content = numeric_variables(content, name) if content.startswith(b"MATLAB") else content
            variable = _chosen(scipy.io.whosmat(io.BytesIO(content)), name)
            value = scipy.io.loadmat(io.BytesIO(content), variable_names=[variable], spmatrix=False)[variable]
            return variable, _dense(value) if hasattr(value, "indptr") else np.asarray(value, complex)
    except InputError:
        raise
    except Exception:  # scipy raises many kinds on a damaged file
        raise input_error(name, "is a damaged .mat file; save it again with save(..., '-v7')") from None


def _dense(columns: Any) -> Array:
    """A compressed sparse array. Its own `toarray` trusts the indices, and crashes on wrong ones."""
    matrix = np.zeros(columns.shape, complex)
    for column, (start, stop) in enumerate(pairwise(columns.indptr)):
        matrix[columns.indices[start:stop], column] = columns.data[start:stop]
    return matrix


def _chosen(variables: list[tuple[str, tuple[int, ...], str]], name: str) -> str:
    if len({key for key, _, _ in variables}) < len(variables):
        raise ValueError("a name appears twice")
    sizes = {key: shape[0] for key, shape, kind in variables if kind in _NUMERIC and shape == (shape[0],) * 2}
    squares = [key for key, size in sizes.items() if size > 1]
    chosen = [key for key in squares if key.lower() in _USUAL_NAMES] or squares
    if len(chosen) != 1:
        found = (
            f"several square matrices ({', '.join(map(shown, chosen[:6]))})"
            if chosen
            else "no square matrix of numbers"
        )
        raise input_error(name, f"holds {found}; save the coupling matrix on its own, or call it M")
    limits.MATRIX_NODES.require(sizes[chosen[0]], name)
    return chosen[0]
