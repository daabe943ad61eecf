"""The key that opens the benchmark's table.md, and explains its columns and its rows' names."""

import pandas as pd

from ttcore.render.report import markdown_table

INTRODUCTION = (
    "Each row of the timings is one method on one input. The column “work” names a group of "
    "related timings, and “case” describes the input: n is the size of each mode, a list such as "
    "7-4 gives the rank of each carriage, and σ is the relative noise level. Times depend on the "
    "machine, so compare only the rows of one case."
)

COLUMNS = {
    "ms": "The median time of one call, in milliseconds",
    "× robust": "The time divided by that of the “robust” row of the same case. A value above 1 "
    "means that this row is slower. The cases “median of …” and “worst” summarise this ratio over "
    "a group, where the worst case is the one least favourable to ttcore.",
    "passes": "The time divided by that of one matrix-vector product with the whole tensor",
    "memory": "The peak of the extra memory allocated, divided by the size of the input",
    "error": "The relative error. It is measured against the noiseless tensor in the groups small, "
    "map, loud, rank n/2, dense, 2 threads, L=1 and odeco, and against the input in the others. "
    "For a DODD it is the larger of that error and the defect of orthogonality.",
}

WORKS = {
    "small": "Symmetric trains of the sizes in the paper's Tables 1 and 2",
    "map": "Large symmetric trains of two carriages, over a grid of sizes, ranks and noise levels",
    "loud": "The sizes and ranks of “map”, under strong noise (σ = 0.1)",
    "rank n/2": "The sizes of “map”, with both ranks equal to n / 2",
    "layout": "One tensor, stored in memory in three orders. The “robust” row has C order.",
    "oblique": "One non-orthogonal carriage of rank n. The “robust” row fits an orthogonal one, "
    "for comparison. The non-orthogonal vectors are Gaussian, or nearly dependent as in the paper.",
    "CP": "One non-orthogonal carriage of rank n, against TensorLy's CP decomposition",
    "uneven": "A tensor with missing or rounded entries. The “robust” row has white noise instead.",
    "ring": "A ring of four carriages, at two sizes. The “robust” row has the smaller n.",
    "growth": "How time and memory grow when the tensor has ten times as many entries",
    "dense": "A symmetric train with ranks 7-4 and σ = 0.001, given as a full array",
    "2 threads": "One case of “dense” again, with two BLAS threads",
    "cores": "A long train of L carriages, given as tensor-train cores",
    "L=1": "One symmetric orthogonal carriage of rank r",
    "odeco": "One orthogonally decomposable carriage of rank r, with no symmetry",
    "6x5": "The diagonal-orthogonal-diagonal decomposition (DODD) of 6 × 5 matrices, with an "
    "orthogonal factor of size d, as in the paper's Table 3",
    "square": "The DODD of n × n matrices",
}
"""What each group of timings is, by its value in the column `work` of benchmark.csv."""

METHODS = {
    "robust": "ttcore's own method, which is not told the ranks",
    "paper": "The paper's algorithm",
    "tt_svd": "TensorLy's TT-SVD, which is told the ranks. It uses randomised SVDs with their "
    "default settings, except in “small”, where it uses the faster of exact and tuned ones.",
    "tuned": "The randomised TT-SVD, made faster by using one power step and two extra columns",
    "fortran": "The robust method on an array in Fortran order",
    "interleaved": "The robust method on an array that is stored with modes 2 and 3 exchanged",
    "oblique": "The robust method on the non-orthogonal carriage",
    "cp": "TensorLy's CP decomposition by alternating least squares, which is told the rank",
    "masked": "The robust method, with 20% of the entries missing",
    "decimals": "The robust method, with the entries rounded to 4 decimal places",
    "digits": "The robust method, with the entries rounded to 4 significant digits",
    "larger": "The robust method on the larger ring",
    "tenfold": "The robust method on the tensor with ten times as many entries",
    "mapped": "The robust method on a memory-mapped file, which is already in the page cache",
    "one_pass": "One matrix-vector product with the whole tensor: the time to read every entry",
    "power": "TensorLy's tensor power iteration, which is told the rank",
    "joint": "A randomised joint diagonalisation of slices, which is told the rank",
    "pot": "Sinkhorn's iteration from the library POT (Python Optimal Transport)",
    "checked": "POT's iteration, followed by a check that its answer is a DODD",
    "sinkhorn": "The paper's Algorithm 4, which is based on Sinkhorn's iteration",
}
"""What each method is, by its value in the column `method` of benchmark.csv."""


def key(rows: pd.DataFrame, works: list[str], methods: list[str]) -> str:
    """Markdown that explains `rows`, whose works and methods the table prints under these names."""
    blocks = [INTRODUCTION, markdown_table({"column": [*COLUMNS], "meaning": [*COLUMNS.values()]})]
    for column, names, meanings in (("work", works, WORKS), ("method", methods, METHODS)):
        used = {name: meanings[value] for name, value in zip(names, rows[column], strict=True)}
        blocks.append(markdown_table({column: [*used], "meaning": [*used.values()]}))
    return "\n\n".join(block.strip() for block in [*blocks, "**The timings**"])
