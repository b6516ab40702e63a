"""The library's messages, with its arguments written as a command's flags."""

from argparse import Namespace

from .._messages import Argument, Bullets, message_of

# Arguments whose flag has another name.
_FLAGS = {
    "cv": "folds",
    "download_if_missing": "download",
    "n_repeats": "repeats",
    "on_error": "skip_bad_files",
    "random_state": "seed",
    "sites": "site",
    "version": "pipeline_version",
}
# More causes would not fit on a screen. "skmuap inspect" lists them all.
_MOST_LISTED = 3


def with_flags(problem: BaseException | str, arguments: Namespace) -> str:
    """Return it as one line. An argument for which this command has no flag stays as it is."""

    def spell(piece: Argument | Bullets) -> str:
        if isinstance(piece, Bullets):
            items = [message_of(item).spelled(spell) for item in piece.items]
            more = [f"and {len(items) - _MOST_LISTED} more."] if items[_MOST_LISTED:] else []
            return "".join(f" | {item}" for item in items[:_MOST_LISTED] + more)
        name = _FLAGS.get(piece.name, piece.name)
        if name not in arguments:
            return str(piece)
        is_switch = isinstance(getattr(arguments, name), bool)
        value = f" {piece.value}" if piece.value and not is_switch else ""
        return f"--{name.replace('_', '-')}{value}"

    lines = message_of(problem).spelled(spell).strip().splitlines()
    return " ".join(filter(None, map(str.strip, lines)))
