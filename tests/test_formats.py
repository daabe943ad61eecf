"""Files that hold several variables or declare a format, and other libraries' objects."""

import gzip
import importlib.util

import h5py
import numpy as np
import pandas as pd
import pytest
from pipeline import ROOT, require
from scipy import sparse
from scipy.io import matlab, mmwrite, savemat
from tensorly.random import random_cp, random_tucker
from truth import distance, plant, symmetric_cores, symmetric_tensor

import ttcore
from ttcore._formats.found import Reading
from ttcore._formats.reading import read_file

A = np.array([[3.0, 8], [-8, 12]])
T = np.arange(24.0).reshape(2, 3, 4)


def read(path, key=None):
    return read_file(path, Reading(key=key)).value


def cell(*items):
    array = np.empty((1, len(items)), dtype=object)
    for i, item in enumerate(items):
        array[0, i] = item
    return array


def save_v73(path, variables):
    """MATLAB's layout: a header, reversed axes, classes as attributes, and cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, item in value.items():
                put(node, key, item)
        elif np.asarray(value).dtype == object:
            store = file.require_group("#refs#")
            links = [[put(store, f"r{len(store)}", item).ref] for item in value.ravel()]
            node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_matlab_containers(tmp_path, rng, save):
    save(path := tmp_path / "w.mat", {"s": {"A": T}, "n": 2})
    assert np.array_equal(read(path), T)
    cores = symmetric_cores(*plant(rng, 4, (2, 3)))
    save(path, {"s": {"in": {"A": A}}, "c": cell(A, T), "tt": cell(*cores[:-1], cores[-1][..., 0])})
    assert np.array_equal(read(path, "s.in.A"), A)
    assert np.array_equal(read(path, "c{2}"), T)
    assert all(map(np.array_equal, read(path, "tt"), cores))
    with pytest.raises(ValueError, match=r"--key.*c\{2\} \(\w+ 2×3×4\)"):
        read(path)
    save(path, {"n": 2})
    with pytest.raises(ValueError, match="no numeric array: it has n"):
        read(path)


def test_a_matlab_string_and_tensor_toolbox_objects(tmp_path):
    assert np.array_equal(read(ROOT / "tests/data/matrix_and_string.mat"), A)

    def instance(kind, **fields):
        return matlab.MatlabObject(
            np.array([[tuple(fields.values())]], [(k, object) for k in fields]), kind
        )

    places, size = np.argwhere(T) + 1, np.array(T.shape)
    dense, spread = (
        instance("tensor", data=T, size=size),
        instance("sptensor", subs=places, vals=T[T != 0], size=size),
    )
    savemat(
        path := tmp_path / "w.mat", {"X": dense, "S": spread, "K": instance("ktensor", u=A, w=A[0])}
    )
    assert np.array_equal(read(path, "X"), T)
    assert np.array_equal(read(path, "S"), T)
    from_zero = instance("sptensor", subs=places - 1, vals=T[T != 0], size=size)
    savemat(tmp_path / "zero.mat", {"S": from_zero})
    with pytest.raises(ValueError, match="subscript outside"):
        read(tmp_path / "zero.mat", "S")
    with pytest.raises(ValueError, match=r"full\(X\)"):
        read(path, "K")


OCTAVE = """# Created by Octave 7.3.0
# name: n
# type: scalar
2


# name: s
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: A
# type: matrix
# rows: 2
# columns: 2
 3 8
 -8 12


# name: T
# type: matrix
# ndims: 3
 2 3 4
"""


def test_octave_text(tmp_path):
    (path := tmp_path / "o.mat").write_text(OCTAVE + "\n".join(map(str, T.ravel(order="F"))))
    assert np.array_equal(read(path, "s.A"), A)
    assert np.array_equal(read(path, "s.T"), T)


@pytest.mark.parametrize("matrix", [A, sparse.coo_array(A), sparse.coo_array(A + A.T + 1)])
def test_matrix_market_and_sparse_npz(tmp_path, matrix):
    mmwrite(tmp_path / "m.mtx", matrix)
    sparse.save_npz(tmp_path / "m.npz", sparse.csr_array(matrix))
    for name in ("m.mtx", "m.npz"):
        assert np.array_equal(read(tmp_path / name), sparse.coo_array(matrix).toarray())


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (
            "a.txt",
            "%%MatrixMarket matrix coordinate real general\n9999999 9999999 1\n1 1 1",
            "too large",
        ),
        (
            "a.txt",
            "# name: A\n# type: sparse matrix\n# rows: 9999999\n# columns: 9999999\n",
            "too large",
        ),
        (
            "a.txt",
            "# name: A\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n0 1 5\n",
            "damaged",
        ),
        ("a.csv", "BZh11AY&SY", "bzip2"),
        ("a.txt", "% weather\n@relation w\n@data\n1,2\n3,5", "ARFF"),
        ("a.txt", "tensor\n2\n2 2\n1\n2\n3\n5", "Tensor Toolbox"),
        ("a.csv", "row,col,value\n1,1,3.5\n", "triplets"),
        ("a.tns", "1 1 3.5\n2 1 4", "FROSTT"),
    ],
)
def test_other_formats_and_huge_ones_are_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("array real general", "2 2\n3.0D+00\n-8.0d0\n.8+001\n1.2D+01", A),
        ("coordinate real general", "2 2 2\n% a note\n\n1 2 3\n1 2 5", [[0, 8], [0, 0]]),
        ("coordinate pattern symmetric", "2 2 2\n1 1\n2 1", [[1, 1], [1, 0]]),
        ("coordinate integer skew-symmetric", "2 2 1\n2 1 4", [[0, -4], [4, 0]]),
        ("array real symmetric", "3 3\n1\n2\n3\n4\n5\n6", [[1, 2, 3], [2, 4, 5], [3, 5, 6]]),
        ("array real skew-symmetric", "2 2\n4", [[0, -4], [4, 0]]),
        ("array real general", "1 2\n1,5\n2", "line 3: '1,5' is not a number"),
        ("array real general", "1 2\n1.5kg\n2", "line 3: '1.5kg' is not a number"),
        ("array real general", "1 2\n1_5\n2", "line 3: '1_5' is not a number"),
        ("array integer general", "1 2\n1\n2.5", "line 4: the banner says integer"),
        ("array real general", "1 2\n1\n2\n3", "3 entries.*calls for 2"),
        ("coordinate real general", "2 2 2\n1 1 3", "1 entries.*calls for 2"),
        ("coordinate real general", "2 2 1\n1 1 3 4", "line 3 has 4 values"),
        ("coordinate real general", "2 2 1\n0 1 3", "line 3: the indices are not a position"),
        ("coordinate real symmetric", "2 2 2\n1 2 3\n2 1 3", "one triangle"),
        ("coordinate complex general", "2 2 1\n1 1 3 4", "complex"),
    ],
)
def test_matrix_market_is_read_token_by_token(tmp_path, kind, body, expected):
    (path := tmp_path / "m.mtx").write_text(f"%%MatrixMarket matrix {kind}\n{body}\n")
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            read(path)
    else:
        assert np.array_equal(read(path), expected)


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_an_array_of_structs_or_a_struct_of_other_data_is_no_tensor(tmp_path, save):
    save(path := tmp_path / "w.mat", {"s": {"data": T, "size": np.array([5.0, 5.0])}})
    assert np.array_equal(read(path, "s.data"), T)
    structs = np.array([[(A, [2, 2]), (2 * A, [2, 2])]], [("data", object), ("size", object)])
    savemat(path, {"s": structs})
    with pytest.raises(ValueError, match=r"s\(1\)\.data, .*s\(2\)\.data"):
        read(path)
    assert np.array_equal(read(path, "s(2).data"), 2 * A)


def test_matlab_variables_keep_their_declared_class(tmp_path):
    """MATLAB stores whole doubles as bytes. Here the class in the flags is set to say the same."""
    small = np.array([[200, 3], [1, 2]], np.uint8)
    for key, variables in (("x", {"x": small}), ("s.x", {"s": {"x": small}})):
        savemat(path := tmp_path / "w.mat", variables)
        assert read(path, key).dtype == np.uint8
        flags = b"\6\0\0\0\x08\0\0\0"
        path.write_bytes(path.read_bytes().replace(flags + b"\x09", flags + b"\6"))
        assert (read(path, key).dtype, (2 * read(path, key)).max()) == (float, 400)
    savemat(path, {"s": {"z": A + 1j, "b": A > 0}, "f": A.astype(np.float32)})
    assert [read(path, key).dtype for key in ("s.z", "s.b", "f")] == [complex, bool, np.float32]


@pytest.mark.parametrize("compress", [False, True])
def test_only_a_matlab_file_that_is_cut_short_is_damaged(tmp_path, compress):
    savemat(path := tmp_path / "w.mat", {"A": A, "note": "text"}, do_compression=compress)
    assert np.array_equal(read(path), A)
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(ValueError, match="truncated, damaged"):
        read(path)


def test_octave_blocks_inside_a_handle_or_a_string_are_no_variables(tmp_path):
    inner = "# name: T\n# type: matrix\n# rows: 1\n# columns: 2\n 1 2\n"
    (path := tmp_path / "o.txt").write_text(
        f"# name: f\n# type: function handle\n@<anonymous>\n@(x) T * x\n# length: 1\n{inner}\n"
        f"# name: s\n# type: string\n# elements: 1\n# length: {len(inner) + 2}\na\n{inner}\n\n"
        "# name: T\n# type: int16 matrix\n# ndims: 2\n 2 2\n3\n-8\n8\n12\n"
    )
    for key in (None, "T"):
        assert (read(path, key).tolist(), read(path, key).dtype) == (A.tolist(), np.int16)


@pytest.mark.parametrize("save", [np.save, np.savez, np.savetxt, mmwrite])
def test_any_format_may_be_gzipped(tmp_path, save):
    with (tmp_path / "plain").open("wb") as stream:
        save(stream, A)
    packed = gzip.compress((tmp_path / "plain").read_bytes())
    (path := tmp_path / "a.gz").write_bytes(packed)
    assert np.array_equal(read(path), A)
    path.write_bytes(packed[:-9])
    with pytest.raises(ValueError, match=r"a\.gz: this gzip file is truncated"):
        read(path)


def test_trains_go_to_and_from_pytorch(rng):
    require(importlib.util.find_spec("torch"), "PyTorch is not installed")
    import tensorly
    import torch

    weights, vectors = plant(rng, 4, (2, 3))
    factors = [[torch.tensor(x, requires_grad=True) for x in part] for part in (weights, vectors)]
    train, truth = ttcore.SymmetricTrain(*factors), symmetric_tensor(weights, vectors)
    assert distance(train.to_tensor(), truth) < 1e-14
    with tensorly.backend_context("pytorch"):
        cores = train.to_tt()
        assert distance(tensorly.tt_to_tensor(cores).numpy(), truth) < 1e-14
        assert distance(ttcore.decompose_symmetric(cores, rng=0).train.to_tensor(), truth) < 1e-13


@pytest.mark.parametrize("flag", ["lines", "columns"])
def test_a_flag_that_chooses_a_part_of_text_is_not_ignored(tmp_path, flag):
    np.save(tmp_path / "a.npy", np.eye(3))
    with pytest.raises(ValueError, match=f"--{flag} is for delimited text"):
        read_file(tmp_path / "a.npy", Reading(**{flag: "1-2"}))


def test_an_npz_of_cores_in_any_order(tmp_path, rng):
    cores = symmetric_cores(*plant(rng, 3, (2,) * 10))
    np.savez(tmp_path / "c.npz", n=3, **dict(sorted((f"core{i}", c) for i, c in enumerate(cores))))
    assert all(map(np.array_equal, read(tmp_path / "c.npz"), cores))


def test_two_layouts_of_integrals_are_asked_about():
    eri = np.zeros((36, 36))
    eri[0, 0] = 1
    with pytest.raises(ValueError, match="two layouts fit"):
        ttcore.orthogonal_thc(eri)
    assert len(ttcore.orthogonal_thc(eri, orbitals=8, rng=0).vectors) == 8
    assert len(ttcore.orthogonal_thc(np.ones((1, 21)), rng=0).vectors) == 3


class Foreign:
    def __init__(self, array):
        self.array, self.shape = array, array.shape

    def __array__(self, dtype=None, copy=None):
        return self.array


def test_other_libraries_objects(rng):
    weights, vectors = plant(rng, 4, (2, 3))
    train = ttcore.SymmetricTrain(tuple(weights), tuple(vectors))
    for value in (train, list(map(Foreign, symmetric_cores(weights, vectors)))):
        fit = ttcore.decompose_symmetric(value, rng=0)
        assert distance(fit.train.to_tensor(), symmetric_tensor(weights, vectors)) < 1e-13
    for value in (sparse.csr_array(A), pd.DataFrame(A).convert_dtypes()):
        assert distance(ttcore.decompose_dodd(value).to_matrix(), A) < 1e-13
    for value, cause in (
        (random_cp((3,) * 4, 2), r"tensorly CPTensor.*tensor\.to_tensor\(\)"),
        (random_tucker((3,) * 4, [2] * 4), r"TuckerTensor.*to_tensor"),
        (pd.DataFrame({"town": ["a"], "x": [1]}), r"set_index\('town'\)"),
    ):
        with pytest.raises(ValueError, match=cause):
            ttcore.decompose_symmetric(value)


def test_the_temporary_copy_of_a_packed_array_is_not_left_mapped(tmp_path):
    with gzip.open(tmp_path / "a.npy.gz", "wb") as stream:
        np.save(stream, np.eye(3))
    array = read_file(tmp_path / "a.npy.gz", Reading()).value
    assert not isinstance(array.base, np.memmap)
    assert np.array_equal(array, np.eye(3))
