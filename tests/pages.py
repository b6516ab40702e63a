"""Run a page's Python blocks. As a script, rewrite the output that the page shows below each."""

import io
import math
import re
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

BLOCK = re.compile(r"```python\n(?P<code>.*?)```\n(?:\n```text\n(?P<shown>.*?)```\n)?", re.DOTALL)
NUMBER = re.compile(r"((?<![\w.])-?\d+\.\d+)")


def outputs_of(text):
    """Return what each block prints. Later blocks see the names of earlier ones."""
    names, outputs = {"__name__": "__main__"}, []
    for block in BLOCK.finditer(text):
        with redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], names)
        outputs.append("".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines()))
    return outputs


def agree(shown, printed):
    """Words must be equal. Decimals may differ slightly, since processors round differently."""
    ours, theirs = NUMBER.split(shown), NUMBER.split(printed)
    if [text.split() for text in ours[::2]] != [text.split() for text in theirs[::2]]:
        return False
    numbers = zip(map(float, ours[1::2]), map(float, theirs[1::2]), strict=True)
    return all(math.isclose(a, b, rel_tol=0.02, abs_tol=0.025) for a, b in numbers)


def rewrite(path):
    text = path.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        outputs = iter(outputs_of(text))

    def with_output(block):
        code, output = f"```python\n{block['code']}```\n", next(outputs)
        return f"{code}\n```text\n{output}```\n" if output else code

    path.write_text(BLOCK.sub(with_output, text), encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        rewrite(Path(name))
