"""Feeds damaged tables and saved models to the command, which must answer with a result or a one-line error.

python tests/fuzz.py tables --seconds 300 --seed 1

It must print nothing but its counts. Polars keeps the memory of earlier cases, so a long run takes several processes.
"""

import argparse
import contextlib
import copy
import faulthandler
import io
import json
import os
import random
import resource
import tempfile
import time
import warnings
import zipfile
from collections import Counter
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
from helpers import GEYSER_CSV
from tclust_rs import TrimmedRegression, load
from tclust_rs.cli import main

MEMORY_CAP, HANG_SECONDS = 4 * 2**30, 60
LINES = GEYSER_CSV.splitlines()[:30]
PIECES = [
    *(text.encode() for text in ",;\t|\"'\n\r\0 #=-.%€\ufeff\u2212\uff11\u0663\u00b2\uffff"),
    *(b"NA", b"1e999", b"1e-320", b"9" * 400, b"9" * 5000, b"1,234", b"sep=;\n", b"```\n", b"\xff\xfe", b"\x81"),
    *(b"PAR1", b"PK\x03\x04", b"cluster,trimmed,", b"^.*$", b"*", b"," * 500, b"(mm)", b"Total", b"1048576", b"XFD"),
    *(b"<0.05", b"(1.5)", b"\nSource: a\n", b"\nTotal,", b"1,2"),
]
FLAGS = [
    *([] for _ in range(8)),
    *(["--header"], ["--no-header"], ["--skip", "2"], ["--decimal", ","], ["--delimiter", "space"], ["--na", "2"]),
    *(["--encoding", "utf-16"], ["--columns", "1-2"], ["--drop-missing"], ["--sheet", "Sheet"]),
]
VALUES = [None, True, -1, 0, 1, 2, 10**6, 2**63, 10**400, -0.5, 1e-320, 1e308, "inf", "-inf", "nan", "", "auto", [], {}]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at = rng.randrange(min(len(data), rng.choice([40, len(data)])) + 1)
        span = rng.choice([0, 1, 1, 3, 20, len(data)])
        other = rng.randrange(len(data) + 1)
        data[at : at + span] = rng.choice([b"", rng.choice(PIECES), rng.randbytes(1), data[other : other + 30]])
    return bytes(data)


def clean_tables():
    frame = pl.read_csv("\n".join(LINES).encode()).with_columns(name=pl.lit("a b"), day=date(2020, 1, 2))
    book, sheet, parquet = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [frame.columns, *frame.rows(), ["=A2", 1]]:
        book.active.append(row)
    book.save(sheet)
    frame.write_parquet(parquet, compression="uncompressed")
    # These have other types, several row groups, and the metadata of pandas.
    typed = frame.with_columns(at=pl.col("day").cast(pl.Datetime("us", "Europe/Paris")), items=[1, 2], on=pl.time(1))
    typed = typed.to_pandas().astype({"name": "category"}).set_index("day")
    options = {"compression": None, "row_group_size": 10, "use_deprecated_int96_timestamps": True}
    others = [typed.to_parquet(), typed.to_parquet(**options)]
    text = frame.write_csv()
    texts = [text, "A title\n\n" + text.replace(",", ";").replace(".", ","), "\n".join(LINES[1:]).replace(",", " ")]
    return [*(text.encode() for text in texts), text.encode("utf-16"), sheet.getvalue(), parquet.getvalue(), *others]


def damaged_inside(book, rng):
    """Return the workbook with one damaged part, as damage to the zip file itself only fails its checksum."""
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        victim = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in old.namelist():
            pieces = old.read(name).split(mark := rng.choice([b'"', b"<v>"]))
            if name == victim:
                at = rng.randrange(len(pieces))
                pieces[at] = damaged(pieces[at], rng)
            new.writestr(name, mark.join(pieces))
    return stream.getvalue()


def overwritten(data, rng):
    """Return the file with a few other bytes and the same length, so that a Parquet file's offsets still hold."""
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 6])):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    return bytes(data)


def try_table(rng, clean):
    data = rng.choice(clean)
    inside = {b"PK": damaged_inside, b"PA": overwritten}.get(data[:2], damaged)
    Path("table").write_bytes((inside if rng.random() < 0.9 else damaged)(data, rng))
    command = rng.choice([["cluster"], ["fit", "-k", "2", "--n-init", "2", "--search", "multistart"]])
    output = ["--output", "out." + rng.choice(["csv", "csv", "xlsx", "parquet"])]
    return run(*command, "table", "--n-jobs", "1", *rng.choice(FLAGS), *output)


def clean_models():
    """Return each stored model with the name of a table that has its columns, so that damage reaches ``predict``."""
    pairs, rng = [], np.random.default_rng(0)
    for path in sorted((Path(__file__).parent / "stored").glob("*.json")):
        model = load(path)
        names = list(getattr(model, "feature_names_in_", [f"x{at}" for at in range(model.n_features_in_)]))
        names += [model.response_name_] if isinstance(model, TrimmedRegression) else []
        pl.DataFrame(rng.normal(3, size=(30, len(names))), schema=names).write_csv(f"{path.stem}.csv")
        pairs.append((json.loads(path.read_text()), f"{path.stem}.csv"))
    return pairs


def altered(value, rng):
    """Return the value with one part, at any depth, replaced, repeated or removed."""
    if not (isinstance(value, dict | list) and value) or rng.random() < 0.1:
        return rng.choice([*VALUES, [value]])
    value = copy.copy(value)
    keys = [*value, *["fit"] * 8 * ("fit" in value)] if isinstance(value, dict) else range(len(value))
    key, how = rng.choice(keys), rng.random()
    if how < 0.05:
        del value[key]
    elif how < 0.1 and isinstance(value, list):
        value.append(value[key])
    else:
        value[key] = altered(value[key], rng)
    return value


def try_model(rng, clean):
    saved, table = rng.choice(clean)
    text = json.dumps(altered(saved, rng)).encode()
    Path("model").write_bytes(damaged(text, rng) if rng.random() < 0.2 else text)
    with contextlib.suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (model := load("model")).summary()
        model.save("again")
    return run("predict", "model", table, "--output", "out.csv")


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(errors := io.StringIO()):
        status = main(arguments)
    assert status == 0 or errors.getvalue().splitlines()[-1].startswith("tclust: error: "), errors.getvalue()
    return "refused" if status else "read"


if __name__ == "__main__":
    targets = {"tables": (clean_tables, try_table), "models": (clean_models, try_model)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=targets)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the first case")
    parser.add_argument("--cases", type=int, help="stop after this many")
    parser.add_argument("--seconds", type=float, default=300)
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    outcomes, end = Counter(), time.monotonic() + options.seconds
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        make, attempt = targets[options.target]
        clean = make()
        for case in count(options.first):
            if outcomes.total() == options.cases or time.monotonic() > end:
                break
            # A crash or a hang leaves this file and the input behind.
            Path("case").write_text(str(case))
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                outcomes[attempt(random.Random(f"{options.seed} {case}"), clean)] += 1
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # A panic is no Exception.
                outcomes["failed"] += 1
                print(f"case {case}: {error!r:.300}", flush=True)
    print(json.dumps(outcomes))
    raise SystemExit(outcomes["failed"] > 0)
