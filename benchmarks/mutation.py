"""Mutation testing: make small random changes to the source, and count how many the tests catch.

    python benchmarks/mutation.py [--mutants 100] [--seed 0] [--project FOLDER]

The script works on a copy of the project. For each mutant, it runs the tests that cover the changed
line, for at most `--seconds`. Read the surviving mutants that it prints. Some of them do not change
behavior, and each of the others shows that a test is missing.
"""

import argparse
import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from coverage import CoverageData

# The parts of the package to mutate. The solvers are left out, because each mutant of a kernel
# would need a new compilation.
TARGETS = (
    "_estimators",
    "_engine",
    "_inputs",
    "_regions",
    "_communities",
    "_n_clusters",
    "_prediction",
    "image",
    "inspection",
    "metrics.py",
    "model_selection",
)

# The operator that replaces each operator.
SWAPS = {
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.And: ast.Or, ast.Or: ast.And},
    **{ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt},
    **{ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.Is: ast.IsNot, ast.IsNot: ast.Is},
    **{ast.In: ast.NotIn, ast.NotIn: ast.In},
}


def mutate(node):
    """Return a changed copy of `node`, or None if no mutation applies to it."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in SWAPS:
            return ast.BinOp(left, SWAPS[type(op)](), right)
        case ast.BoolOp(op, values):
            return ast.BoolOp(SWAPS[type(op)](), values)
        case ast.Compare(left, [op, *others], sides):
            return ast.Compare(left, [SWAPS[type(op)](), *others], sides)
        case ast.UnaryOp(ast.Not() | ast.Invert() | ast.USub(), operand):
            return operand
        case ast.Constant(bool(value)):
            return ast.Constant(not value)
        case ast.Constant(int(value)):
            return ast.Constant(value + 1)
        case ast.Call(function, arguments, [*kept, _]):
            return ast.Call(function, arguments, kept)
        case ast.Expr(ast.Call()) | ast.AugAssign() | ast.Raise():
            return ast.Pass()
    return None


def mutation_sites(node):
    """Yield `node` and its descendants, except for annotations and the text of messages."""
    if not isinstance(node, ast.JoinedStr):
        yield node
        for child in ast.iter_child_nodes(node):
            if child not in (getattr(node, "annotation", None), getattr(node, "returns", None)):
                yield from mutation_sites(child)


def all_mutants(package):
    """Yield the file, the node to replace and the new text of every possible mutant."""
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] in TARGETS:
            functions = [f for f in ast.walk(ast.parse(path.read_text())) if hasattr(f, "returns")]
            nodes = dict.fromkeys(
                n for f in functions for line in f.body for n in mutation_sites(line)
            )
            for node in nodes:
                if (new := mutate(node)) is not None:
                    text = ast.unparse(new)
                    yield path, node, text if isinstance(new, ast.stmt) else f"({text})"


def replace_node(source, node, text):
    """Return `source` with the code of `node` replaced by `text`."""
    lines = source.encode().splitlines(keepends=True)
    before = [*lines[: node.lineno - 1], lines[node.lineno - 1][: node.col_offset]]
    after = [lines[node.end_lineno - 1][node.end_col_offset :], *lines[node.end_lineno :]]
    return b"".join([*before, text.encode(), *after]).decode()


def pytest(folder, *arguments, seconds=None):
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    env = {**os.environ, "PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    return subprocess.run(
        command, cwd=folder, env=env, timeout=seconds, capture_output=True, check=False
    )


def order_tests(tests, breadth):
    """Order `tests` so that a failure is found early.

    The first case of every test function comes before the second case of any. Within such a round,
    tests that cover fewer lines (`breadth`) come first, because they are faster.
    """
    turns, keys = Counter(), {}
    for test in sorted(tests, key=lambda test: (breadth[test], test)):
        turns[test.partition("[")[0]] += 1
        keys[test] = turns[test.partition("[")[0]]
    return sorted(keys, key=keys.get)


def is_caught(folder, tests, seconds):
    """Return whether one of `tests` fails within `seconds`."""
    if not tests:
        return False
    (folder / "tests.txt").write_text("\n".join(tests))
    try:
        run = pytest(folder, "-x", "@tests.txt", seconds=seconds)
    except subprocess.TimeoutExpired:
        return False
    return run.returncode in (1, 2)  # A test failed, or could not be collected.


def measure(folder, count, seed, seconds):
    """Record which tests cover each line, and then try `count` random mutants."""
    run = pytest(folder, "--cov=sklearn_ckm", "--cov-context=test", "--cov-report=")
    failed = {line.split()[1] for line in run.stdout.decode().splitlines() if line[:7] == "FAILED "}
    print(f"{len(failed)} tests fail without a mutant, and are left out", *failed, flush=True)
    data, tests_of, breadth = CoverageData(folder / ".coverage"), defaultdict(set), Counter()
    data.read()
    for file in data.measured_files():
        for line, contexts in data.contexts_by_lineno(file).items():
            tests_of[file, line] = {context.rpartition("|")[0] for context in contexts}
            tests_of[file, line] -= {"", *failed}
            breadth.update(tests_of[file, line])
    mutants, caught = random.Random(seed).sample([*all_mutants(folder / "sklearn_ckm")], count), 0
    for path, node, text in mutants:
        source = path.read_text()
        # Coverage counts a statement at its first line, and does not see into kernels.
        lines = (tests_of[str(path), line] for line in range(node.lineno, 0, -1))
        tests = order_tests(next(filter(None, lines), ()), breadth)
        path.write_text(replace_node(source, node, text))
        found = is_caught(folder, tests, seconds)
        path.write_text(source)
        caught += found
        change = (
            f"{path.relative_to(folder)}:{node.lineno}: {ast.unparse(node)[:70]} -> {text[:70]}"
        )
        print("caught  " if found else "SURVIVED", change, flush=True)
    print(f"{caught} of {count} mutants were caught")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mutants", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=45)
    parser.add_argument("--project", type=Path, default=Path(__file__).parents[1])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "project").resolve()
        shutil.copytree(options.project, copy, ignore=shutil.ignore_patterns(".*", "*.pyc"))
        os.environ["PYTHONDONTWRITEBYTECODE"] = "1"  # a mutant may have the old size and time
        measure(copy, options.mutants, options.seed, options.seconds)
