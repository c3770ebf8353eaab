"""A table in any usual form gives the clean file's numbers, or a message that names the cause."""

import io
import re
from pathlib import Path

import numpy as np
import pytest

import bdris_fast as bd
from judges import assert_close, optimum, random
from stores import FILES, store
from workspaces import printed_commands

B, C = (h.round(4) for h in random(0, (2, 5), (5, 3)))
NUMBERS = {
    "MATLAB": lambda z: f"{z.real}{z.imag:+}i",
    "spaced": lambda z: f"{z.real} {'-+'[int(z.imag > 0)]} {abs(z.imag)}i",
    "both signs": lambda z: f"{z.real:E}+{z.imag:E}j",
    "Python": lambda z: str(complex(z)),
    "C++": lambda z: f"({z.real},{z.imag})",
    "typeset": lambda z: f"{z.real}{z.imag:+}j".replace("-", "\u2212"),
}


def read(text, name="", encoding="utf-8"):
    """As h_it, whatever its shape."""
    Path("g.csv").write_bytes(text.encode(encoding))
    path = store("npz", {"h_ri": np.ones(1)})
    return bd.load_channels(path, h_it=f"g.csv{name}", axes="n, row column").h_it[..., 0, 0]


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("seed", range(300))
def test_any_mixture_of_forms(seed):
    rng = np.random.default_rng(seed)

    def pick(*items):
        return items[rng.integers(len(items))]

    table = random(seed, (pick(2, 3, 7), pick(2, 3, 4)))[0].round(4)
    separator, style = pick(",", ", ", ";", "\t", " ", "   ", "|"), pick(*NUMBERS)
    rows = [list(map(NUMBERS[style], row)) for row in table]
    if style != "C++" and "," not in separator and pick(0, 1):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    first, width = pick(0, 1), len(rows[0])
    header = pick(None, list(range(first, first + width)), [f"tx{k}" for k in range(width)])
    if index := pick("", "{}", "row{}"):
        rows = [[index.format(k + first), *row] for k, row in enumerate(rows)]
        header = header and [pick("", "element") if separator.strip(" ") else "n", *header]
    rows = [header, *rows] if header else rows
    if separator in (",", ";") and pick(0, 1):
        rows = [[f'"{cell}"' for cell in row] + [""] * first for row in rows]
    rows.insert(rng.integers(len(rows)), pick([], [""] * width))
    title = pick(
        "", "Channels, as measured\n\n", "Run 3 of 12 at 2.4 GHz, room 17 east wing\n", "% \xb5 2\n"
    )
    text = title + lines(rows, separator) + pick("", "\n\n", "End of export\n")
    text = text.replace("\n", pick("\n", "\r\n", "\r"))
    encoding = pick("utf-8", "utf-8-sig", "utf-8" if style == "typeset" else "cp1252")
    assert np.array_equal(read(text, encoding=encoding), table), text


@pytest.mark.parametrize("shape", [(5, 3), (1, 3), (5, 1), (1, 1)])
def test_as_numpy_and_pandas_save_it(shape):
    pandas = pytest.importorskip("pandas")
    table = C[: shape[0], : shape[1]]
    frame, flags = pandas.DataFrame(table), (True, False)
    texts = [frame.to_csv(header=header, index=index) for header in flags for index in flags]
    texts += [frame.set_axis(2.4 + np.arange(len(table))).to_csv(sep="\t"), frame.to_string()]
    for options in ({}, {"delimiter": ",", "header": "G at 2.4 GHz", "footer": "1 of 2"}):
        np.savetxt(text := io.StringIO(), table, **options)
        texts.append(text.getvalue())
    for text in texts:
        assert np.array_equal(read(text), table), text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,1\n0.5+2i,-i\n", [[1, 1], [0.5 + 2j, -1j]]),  # A steering vector begins so.
        ("1\ni\n-1\n-i\n", [[1], [1j], [-1], [-1j]]),
        ("1 1j -1 -1j\n", [[1, 1j, -1, -1j]]),
        ("1 +2i 3 -4i\n", [[1 + 2j, 3 - 4j]]),
        ("0.5,0.25,2\n3,1,-4\n", [[0.5, 0.25, 2], [3, 1, -4]]),
        ("1,5+2i\n0,25-1,5i\n", [[1.5 + 2j], [0.25 - 1.5j]]),
        ("n,re,im\n7,1,2\n9,3,4\n", [[1 + 2j], [3 + 4j]]),
        ("# Im(h1) Im(h2) Re(h1) Re(h2)\n1 2 3 4\n", [[3 + 1j, 4 + 2j]]),
        ("h1_real;h1_imag;h2Real;h2Imag\n1;2;3;4\n", [[1 + 2j, 3 + 4j]]),
        ("i,I,Q\n5,1,2\n", [[1 + 2j]]),
        ("re,im\n-,-\n1,2\n", [[1 + 2j]]),
        ("h1,h2,note\n1+2I,\u20133+4I,fine\n", [[1 + 2j, -3 + 4j]]),
        ("Frequency,2.4e9\n1+2i,3+4i,5+6i\n", [[1 + 2j, 3 + 4j, 5 + 6j]]),
    ],
)
def test_tables_with_one_reading(text, expected):
    assert np.array_equal(read(text), expected)


PAIRS = C.view(float)
HALVES = np.c_[C.real, C.imag]


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        (lines(PAIRS), "pairs", C),
        (lines(PAIRS), "values", PAIRS),
        (lines(HALVES), "halves", C),
        (lines(np.c_[1:6, PAIRS]), "index-pairs", C),
        (lines([range(6), *HALVES]), "header-halves", C),
        (lines([range(3), *C.real]), "header-values", C.real),
        (
            lines([0.5 * k, *row] for k, row in enumerate(C.real[:, :2])),
            "index-values",
            C.real[:, :2],
        ),
        ("7,0.5,2\n7,3,4\n", "index-pairs", [[0.5 + 2j], [3 + 4j]]),
        ("2.3,1+2i\n2.4,3+4i\n", "index-values", [[1 + 2j], [3 + 4j]]),
        ("0\n1+2i\n", "values", [[0], [1 + 2j]]),
    ],
)
def test_several_readings_are_named(text, name, expected):
    with pytest.raises(ValueError, match=f"readings. .*g.csv:{name} for "):
        read(text)
    assert np.array_equal(read(text, f":{name}"), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1+2i,3+4k\n5+6i,7+8i\n", r"line 1, column 2 has '3\+4k'"),
        ("1+2k\n5+6i\n7+8i\n", "line 1, column 1"),
        ("abc,0.5,0.7\n1,3,2\n6,4,5\n", "line 1, column 1 has 'abc'"),
        (",0.5,0.7\n1,3,2\n6,4,5\n", "line 1, column 1 is empty"),
        ("1+2i,3+4i\n\n5+6i\n", "line 3, column 2 is empty"),
        ("1+2i,3+4i\n5+6i,7+8i\n(5+\n", "line 3, column 1"),
        ("a,1,3,2\nb,6,4,5\nc,7\n", "line 3, column 3 is empty"),
        ("1+2i,,3+4i\n", "column 2 is empty"),
        ("#N/A,#N/A\n1+2i,3+4i\n", "#N/A"),
        ("NA,NA\n1+2i,3+4i\n", "'NA'"),
        ("1+2i,3+4i\nnan,3+4i\n", "must be finite"),
        ("1+2i,3+4i\nUser B\n5+6i,7+8i\n", "cut line 1 off .*one table"),
        ("1,3,2\n6,4,5\nTotal,7,7\n", "'Total'"),
        ("   1.0e-03 *\n\n 1 + 2i   3 - 4i\n 1 + 2i   3 - 4i", "line 1"),
        ("1,234;5,678;2\n", "decimals or thousands"),
        ("mag_dB,phase\n-3,45\n", "a magnitude and a phase"),
        ("rx,tx,re,im\n0,0,1,2\n0,1,3,4\n", "each row of the matrix one line"),
        ("0.5,(0.25),2\n", r"column 2 has '\(0.25\)'"),
        ("0.5,2,7,50 ohm\n", "column 4 has '50 ohm'"),
        ("0,0,1+2i\n0,1,3+4i\n1,0,5+6i\n", "column 2 of its numbers has real ones"),
        ("0,0\n0,1\n(1+2j),(3+4j)\n", "at most one index and one header"),
        ("1+2i,2.24\n3+4i,5\n", "column 2 of its numbers"),
        (",Unnamed: 0,0\n0,0,(1+2j)\n1,1,(3+4j)\n", "two columns of indices"),
        (",n,a,b\n0,1,5,2\n1,2,3,4\n2,3,7,1\n", "two columns of indices"),
        ("only words\n", "no table of numbers"),
        ("1\0,\0002\0", "UTF-16"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(ValueError, match=f"g.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize("h_ri", ["header", "pandas"])
def test_stored_tables(cli, run, fails, h_ri):
    path, indexed = FILES / f"h_ri-{h_ri}.csv", "h_it-index-re-im.csv"
    choice = re.search(
        r"(\S+) for \(4, 3\)", fails(path, "--h-it", indexed).replace(f"{FILES}/", "")
    )[1]
    offered = printed_commands(cli("inspect", path, FILES / indexed)[1])[0][4:]
    for options in (["--h-it", "h_it-spaced.csv"], ["--h-it", choice], offered):
        assert_close(run(path, *options)["power"], 72.35, 1e-4)


def test_tables_beside_other_files(run, fails):
    for name, table in {"b": B, "c": C, "r": B[0], "x": C[:, 0], "a": B[0, :1]}.items():
        np.savetxt(f"{name}.txt", table)
    np.savetxt("B_real.txt", B.real[:, 1:])
    np.savetxt("B_imag.txt", B.imag[:, 1:])
    assert_close(run(store("v7", {"Hr": B}), "--h-it", "c.txt")["power"], optimum(B, C), 1e-9)
    siso = optimum(B[:1], C[:, :1], B[:1, :1])
    assert_close(run("r.txt", "--h-it", "x.txt", "--h-rt", "a.txt")["power"], siso, 1e-9)
    path = store("npz", {"h_it": C[:4]})
    out = run(path, "--h-ri", "B_real.txt,B_imag.txt")
    assert_close(out["power"], optimum(B[:, 1:], C[:4]), 1e-9)
    assert "its real and imaginary parts are" in fails(path, "--h-ri", "B_real.txt:values")
    np.savetxt("gains.txt", -60 - 9 * abs(C))
    assert "looks like decibels" in fails("b.txt", "--h-it", "gains.txt")
