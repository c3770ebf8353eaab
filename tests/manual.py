"""Runs the manual's code, and compares what it prints with the output that the page shows.

    python tests/manual.py docs/tutorial.md ...

writes the outputs that have changed into those pages, and their plots into docs/images.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
_END = "<end of block>\n"


class Block(NamedTuple):
    language: str
    code: str
    shown: str
    span: tuple[int, int]

    @property
    def continues(self):
        return self.code.startswith(("# Continues", "% Continues"))

    @property
    def is_command(self):
        return self.language == "sh" and "\nbdris-fast " in f"\n{self.code}"


def blocks(page):
    found = _BLOCK.finditer(page.read_text("utf-8"))
    return [Block(one[1], one[2], one[3] or "", one.span()) for one in found]


def chains(page):
    """Each block of Python or of commands that stands by itself, with those that continue it."""
    found = []
    for block in blocks(page):
        if block.language == "python" or block.is_command:
            found.append([*found.pop(), block] if block.continues else [block])
    return found


def framework(chain):
    """The one that it needs, if any. Each has an environment of its own."""
    code = "".join(block.code for block in chain)
    return next(
        (name for name in ("sionna", "torch") if re.search(f"^(import|from) {name}", code, re.M)),
        None,
    )


def cases(needed):
    """For ``pytest.mark.parametrize``."""
    named = {
        f"{page.name}-{k}": chain
        for page in PAGES
        for k, chain in enumerate(chains(page))
        if framework(chain) == needed
    }
    return {"argnames": "chain", "argvalues": named.values(), "ids": list(named)}


def as_python(block):
    if block.language == "python":
        return block.code
    lines = [shlex.split(line, comments=True) for line in block.code.splitlines()]
    commands = [[sys.executable, "-m", "bdris_fast", *words[1:]] for words in lines if words]
    return "".join(f"__import__('subprocess').run({one}, check=True)\n" for one in commands)


def run(chain, folder, **environment):
    """What each block prints. A solver's warning is a failure."""
    script = f"print({_END!r}, end='')\n".join(map(as_python, chain))
    (folder / "page.py").write_text(script, "utf-8")
    done = subprocess.run(
        [sys.executable, "-u", "page.py"],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg"} | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert "ConvergenceWarning" not in done.stderr, done.stderr
    return done.stdout.split(_END)


def agrees(shown, printed):
    """Words and whole numbers are equal. Decimals may differ by rounding, or by the 1% that lies
    between the local optima which other processors reach, but decibels by rounding alone. A last
    line of dots is the rest."""
    ours, theirs = (_NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    if ours[-1].endswith(" ..."):
        theirs = theirs[: len(ours)]
        ours[-1], theirs[-1] = ours[-1][:-4], theirs[-1][: len(ours[-1]) - 4]
    if len(ours) != len(theirs):
        return False
    for one, other, after in zip(ours[1::2], theirs[1::2], ours[2::2], strict=True):
        digits, _, exponent = one.partition("e")
        last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
        share = 0 if after.startswith(" dB") else 0.01
        if abs(float(one) - float(other)) > max(1.01 * last_digit, share * abs(float(one))):
            return False
    return [text.split() for text in ours[::2]] == [text.split() for text in theirs[::2]]


def check(chain, folder):
    for block, printed in zip(chain, run(chain, folder), strict=True):
        assert agrees(block.shown, printed), f"{block.code}\nprints\n{printed}"
        saved = re.findall(r'savefig\("(.*?)"', block.code)
        assert all((ROOT / "docs" / "images" / name).exists() for name in saved)


def update(page):
    text = page.read_text("utf-8")
    for chain in reversed(chains(page)):
        if framework(chain) and not find_spec(framework(chain)):
            continue
        with tempfile.TemporaryDirectory() as folder:
            outputs = run(chain, Path(folder), MATPLOTLIBRC=str(ROOT / "docs" / "site"))
            for image in Path(folder).glob("*.png"):
                shutil.copy(image, ROOT / "docs" / "images")
        for block, printed in zip(chain[::-1], outputs[::-1], strict=True):
            if not agrees(block.shown, printed):
                new = f"```{block.language}\n{block.code}```\n"
                new += f"\n```text\n{printed}```\n" if printed else ""
                text = text[: block.span[0]] + new + text[block.span[1] :]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        update(Path(name))
