"""What the steps of a pipeline hand to each other."""

from ._base import Container, digest, frozen, own_digest, refrozen, replaced
from ._decomposition import Decomposition
from ._firings import as_trains
from ._input import check_rows, holds_containers, list_rows
from ._recording import Recording, checksum_of, labels_digest, usable_samples
from ._rows import as_rows, index_of, recording_of
from ._segments import Segments
from ._sharing import share_signals_with_workers
from ._tables import (
    as_indexable,
    check_column,
    is_simulated,
    prepare_rows,
    recordings_in,
    row_keys,
    take,
    warn_if_misaligned,
    with_recordings,
)
from ._templates import TEMPLATE_MS, peel_templates

__all__ = [
    "TEMPLATE_MS",
    "Container",
    "Decomposition",
    "Recording",
    "Segments",
    "as_indexable",
    "as_rows",
    "as_trains",
    "check_column",
    "check_rows",
    "checksum_of",
    "digest",
    "frozen",
    "holds_containers",
    "index_of",
    "is_simulated",
    "labels_digest",
    "list_rows",
    "own_digest",
    "peel_templates",
    "prepare_rows",
    "recording_of",
    "recordings_in",
    "refrozen",
    "replaced",
    "row_keys",
    "share_signals_with_workers",
    "take",
    "usable_samples",
    "warn_if_misaligned",
    "with_recordings",
]
