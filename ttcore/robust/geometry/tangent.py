"""A chain's tangent space: the changes of its tensor that a small step of its factors can make.

Let J be the Jacobian. To first order, noise E in the input moves a least-squares fit by the step
(JᵀJ)⁺ Jᵀ E, and leaves the part of E that is orthogonal to J's columns as the residual.
"""

import numpy as np

from ttcore._linalg import Array
from ttcore._memory import require_memory
from ttcore.robust.geometry.chain import Chain
from ttcore.robust.geometry.chain_points import as_cores
from ttcore.robust.geometry.normal import gradients, normal_equations
from ttcore.robust.linalg.blocks import BlockEquations, as_matrix

FLAT = 1e-13
"""An eigenvalue of JᵀJ below this share of the largest is rounding: its step changes nothing."""


class Tangent:
    """An orthonormal basis of the tangent space, of a chain whose tensor has about unit norm.

    Column k of `steps` changes the tensor by basis tensor k. Steps that change nothing, as where
    two factors trade a scale, are left out.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        count = sum(carriage.dimension for carriage in chain)
        require_memory((4, count, count), f"the covariance of {count} parameters")
        values, vectors = np.linalg.eigh(as_matrix(normal_matrix(chain).blocks))
        is_flat = values < FLAT * values[-1]
        self.steps = vectors[:, ~is_flat] / np.sqrt(values[~is_flat])

    def coordinates(self, tensor: Array) -> Array:
        """A dense tensor E's coordinates in the basis."""
        return np.asarray(pulled_back(self.chain, tensor) @ self.steps)


def normal_matrix(chain: Chain) -> BlockEquations:
    """The equations that hold JᵀJ over all the entries, with no residual."""
    nothing = [np.zeros((1, len(carriage.features), 1)) for carriage in chain]
    return BlockEquations(normal_equations(chain, nothing))


def pulled_back(chain: Chain, tensor: Array) -> Array:
    """JᵀE for a dense tensor E, which is the gradient if E is the residual."""
    sizes = [len(carriage.features) for carriage in chain]
    return np.concatenate(gradients(chain, as_cores(tensor, sizes)))
