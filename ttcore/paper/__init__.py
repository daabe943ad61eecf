"""Algorithms 1 to 7 of arXiv:2010.04202, as published and with their weaknesses.

docs/explanation/replication.md lists the settings that the paper omits and the misprints corrected
here.
"""

from ttcore.paper._procrustes import tandem_procrustes

__all__ = ["tandem_procrustes"]
