"""Reading recordings, and reading and writing annotations."""

from ._annotations import read_annotations, write_annotations
from ._recording import read_recording

__all__ = ["read_annotations", "read_recording", "write_annotations"]
