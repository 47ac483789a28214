"""Reading and writing matrices and proofs."""

from slcov_ref.files.options import ReadOptions
from slcov_ref.files.read import read_table
from slcov_ref.files.write import write_matrix, write_proof

__all__ = ["ReadOptions", "read_table", "write_matrix", "write_proof"]
