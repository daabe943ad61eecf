"""The two-electron integrals in data/: STO-3G, in the restricted Hartree-Fock basis."""

import numpy as np

from ttcore._files import atomic
from ttcore._linalg import polar

MOLECULES = {
    "h6": [("H", (0, 0, 1.2 * i)) for i in range(6)],
    "water": [("O", (0, 0, 0.1173)), ("H", (0, 0.7572, -0.4692)), ("H", (0, -0.7572, -0.4692))],
}
"""Each molecule's atoms, with their positions in ångströms."""


def make_integrals(molecule: str, output: str) -> None:
    """Write `eri`, and `lowdin`: Löwdin's orbitals as columns, in the same basis."""
    try:
        from pyscf import ao2mo, gto, scf
    except ImportError:
        raise SystemExit(
            "Computing the integrals needs PySCF. In a checkout, install it with: ./run pip "
            'install -e ".[chemistry]"'
        ) from None

    system = gto.M(atom=MOLECULES[molecule], basis="sto-3g", verbose=0)
    orbitals = scf.RHF(system).run(conv_tol=1e-12).mo_coeff
    eri = ao2mo.restore(1, ao2mo.kernel(system, orbitals), system.nao)
    # With CᵀSC = I, the polar factor of C is S^(1/2) C, whose rows are Löwdin's orbitals.
    with atomic(output) as stream:
        np.savez_compressed(stream, eri=eri, lowdin=polar(orbitals).T)
