"""Finds wrong formulas that the tests would let through.

    nice python -m tests.mutation reviewer/agreement --tests tests/agreement --caught caught.txt

A mutant is the source with one operator or constant changed. It is caught if a test then fails or
runs out of time, and every mutant that survives is printed. The mutants that are caught are noted
in the file given by --caught, so a second run tries only the survivors and the lines that changed.

The source files are never written: an import hook supplies the mutant. Each one runs in a forked
process, so this does not work on Windows.
"""

import argparse
import ast
import copy
import importlib.machinery
import importlib.util
import json
import os
import resource
import signal
import sys
import tempfile
import threading
import traceback
from collections import Counter, defaultdict
from contextlib import contextmanager, suppress
from pathlib import Path

import hypothesis
import pytest

PAIRS = [
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
    (ast.And, ast.Or),
    (ast.BitAnd, ast.BitOr),
    (ast.LShift, ast.RShift),
]
REPLACEMENTS = {old: [new] for pair in PAIRS for old, new in (pair, pair[::-1])} | {
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.BitXor: [ast.BitOr],
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
}
# Annotations, and options of dataclass() and zip() that guard against a programmer's slip.
SKIPPED_FIELDS = {"annotation", "returns", "decorator_list"}
SKIPPED_KEYWORDS = {"strict"}
MEMORY_LIMIT = 4 * 2**30


def variants(node):
    """Yield the nodes that differ from this one in its own operator or value."""

    def changed(**fields):
        new = copy.copy(node)
        vars(new).update(fields)
        return new

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op):
            yield from (changed(op=new()) for new in REPLACEMENTS.get(type(op), []))
        case ast.Compare(ops=ops):
            for i, op in enumerate(ops):
                for new in REPLACEMENTS[type(op)]:
                    yield changed(ops=[*ops[:i], new(), *ops[i + 1 :]])
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert()):
            yield node.operand
        case ast.Constant(value=bool(value)):
            yield changed(value=not value)
        case ast.Constant(value=int(value)):
            yield changed(value=value + 1)
        case ast.Constant(value=float(value)):
            yield changed(value=value * 1.5 if value else 1.0)


def mutants(node, first_line=1):
    """Yield each node to change, its replacement, and the lines on which its statement runs."""
    if isinstance(node, ast.stmt):
        first_line = node.lineno
    if isinstance(node, ast.keyword) and node.arg in SKIPPED_KEYWORDS:
        return
    for new in variants(node):
        yield node, new, range(first_line, node.end_lineno + 1)
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in SKIPPED_FIELDS:
                yield from mutants(child, first_line)


class Hook(importlib.machinery.SourceFileLoader):
    """Imports one module from a syntax tree. While it has no tree, the import fails."""

    tree = None

    def find_spec(self, name, path, target=None):
        if name == self.name:
            return importlib.util.spec_from_file_location(name, self.path, loader=self)
        return None

    def get_code(self, name):
        if self.tree is None:
            raise ImportError(name)
        return compile(self.tree, self.path, "exec")


class Coverage:
    """A pytest plugin that notes the lines run by each test, fixture and test module."""

    def __init__(self, sources):
        self.files = {str(path.resolve()) for path in sources}
        self.lines = defaultdict(set)
        self.owner = "import"
        self.tests = {}

    def trace(self, frame, event, arg):
        if frame.f_code.co_filename not in self.files:
            return None
        if event == "line":
            self.lines[self.owner].add((frame.f_code.co_filename, frame.f_lineno))
        return self.trace

    @contextmanager
    def credited_to(self, owner):
        outer, self.owner = self.owner, owner
        try:
            yield
        finally:
            self.owner = outer

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self, collector):
        with self.credited_to(collector.nodeid):
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        with self.credited_to(fixturedef.argname):
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        start = os.times().user
        with self.credited_to(item.nodeid):
            result = yield
        owners = [item.nodeid, item.nodeid.split("::")[0], *item.fixturenames]
        lines = set().union(*(self.lines[owner] for owner in owners))
        self.tests[item.nodeid] = (os.times().user - start, list(lines))
        return result


class Selection:
    """A pytest plugin that runs the given tests in the given order, and notes one that fails."""

    def __init__(self, tests):
        self.tests = tests
        self.failed = None

    def pytest_collection_modifyitems(self, items):
        by_id = {item.nodeid: item for item in items}
        items[:] = [by_id[test] for test in self.tests]

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed = report.nodeid


def forked(function, *args):
    """Return what the function returns in a child process, or None if the child dies."""
    sys.stdout.flush()
    with tempfile.TemporaryFile("w+") as result:
        if (child := os.fork()) == 0:
            try:
                result.write(json.dumps(function(*args)))
                result.flush()
            except Exception:
                traceback.print_exc()
            finally:
                sys.stdout.flush()
                os._exit(0)
        os.waitpid(child, 0)
        result.seek(0)
        return json.loads(result.read() or "null")


def run_pytest(paths, plugin, *options):
    with tempfile.TemporaryDirectory() as folder:
        common = ["-xq", "-p", "no:cacheprovider", "--assert=plain", f"--basetemp={folder}"]
        return pytest.main([*common, *options, *paths], [plugin])


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def measure_coverage(sources, test_paths):
    coverage = Coverage(sources)
    sys.settrace(coverage.trace)
    threading.settrace(coverage.trace)
    for path in sources:
        importlib.import_module(module_name(path))
    if run_pytest(test_paths, coverage):
        return None
    return coverage.tests, list(coverage.lines["import"]), list(sys.modules)


def first_failure(hook, tree, tests, limit_s):
    """Run the tests on a tree. Return the one that fails, or "" if all pass."""
    hook.tree = tree
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    # The limit is on processor time, so a busy machine catches nothing. The alarm ends a deadlock.
    signal.setitimer(signal.ITIMER_PROF, limit_s)
    signal.alarm(int(20 * limit_s))
    # Collecting a file is slow, and the first test's file catches most mutants.
    first = [test for test in tests if test.split("::")[0] == tests[0].split("::")[0]]
    for batch in filter(None, [first, [test for test in tests if test not in first]]):
        selection = Selection(batch)
        if run_pytest({test.split("::")[0] for test in batch}, selection, "--tb=no"):
            return selection.failed or "collection"
    return ""


def with_replacement(tree, old, new):
    return copy.deepcopy(tree, {id(old): new})


def mutate_file(path, tests, import_lines, modules, caught_file):
    """Try the mutants of one file, print the survivors, and return the two counts."""
    file, text = str(path.resolve()), path.read_text(encoding="utf-8")
    tree, hook = ast.parse(text), Hook(module_name(path), file)
    sys.meta_path.insert(0, hook)
    # Load once whatever does not depend on this file. The hook refuses the rest.
    for name in modules:
        with suppress(ImportError):
            importlib.import_module(name)

    reached = {test: {n for f, n in lines if f == file} for test, (_, lines) in tests.items()}
    at_import = {n for f, n in import_lines if f == file}
    users = [test for test in tests if reached[test]] or list(tests)
    limit_s = 10 + 3 * sum(tests[test][0] for test in users)
    if forked(first_failure, hook, tree, users, limit_s) != "":
        print(f"{path}: the tests fail without a mutation")
        return None

    caught = set(caught_file.read_text(encoding="utf-8").splitlines())
    seen, last_kill, survivors = Counter(), {}, 0
    for number, (old, new, lines) in enumerate(mutants(tree), 1):
        change = f"{ast.unparse(old)}  ->  {ast.unparse(new)}"
        line = text.split("\n")[old.lineno - 1].strip()
        seen[line, change] += 1
        key = f"{path} | {line} | {change} | {seen[line, change]}"
        if key in caught:
            continue
        chosen = [test for test in users if (reached[test] | at_import).intersection(lines)]
        chosen.sort(key=lambda test: (-last_kill.get(test, 0), tests[test][0]))
        mutant = with_replacement(tree, old, new)
        failed = forked(first_failure, hook, mutant, chosen, limit_s) if chosen else ""
        if failed == "":
            survivors += 1
            note = "" if chosen else "  (no test runs it)"
            print(f"{path}:{old.lineno}:{old.col_offset + 1}: {change}{note}")
        else:
            last_kill[failed] = number
            with caught_file.open("a", encoding="utf-8") as out:
                print(key, file=out)
    print(f"{path}: {seen.total()} mutants, {survivors} survived")
    return seen.total(), survivors


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sources", nargs="+", type=Path, help="files or folders, from the root")
    parser.add_argument("--tests", nargs="+", required=True)
    parser.add_argument("--caught", type=Path, help="skip the mutants noted here, and add to them")
    args = parser.parse_args()
    sources = [p for s in args.sources for p in (sorted(s.rglob("*.py")) if s.is_dir() else [s])]
    sources = [path for path in sources if any(mutants(ast.parse(path.read_bytes())))]

    os.environ.update(OPENBLAS_NUM_THREADS="1", PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    hypothesis.settings.register_profile(
        "mutation", derandomize=True, deadline=None, phases=["explicit", "generate"]
    )
    hypothesis.settings.load_profile("mutation")
    coverage = forked(measure_coverage, sources, args.tests)
    if coverage is None:
        sys.exit("The tests fail without a mutation.")
    tests, import_lines, modules = coverage
    ours = [name for name in modules if name.split(".")[0] == "reviewer"]
    for name in modules:
        if name.split(".")[0] not in ("reviewer", "tests"):
            with suppress(ImportError):
                importlib.import_module(name)

    with tempfile.TemporaryDirectory() as scratch:
        # What depends on the mutant is imported again each time, so keep its bytecode.
        sys.pycache_prefix, sys.dont_write_bytecode = scratch, False
        caught = args.caught or Path(scratch, "caught.txt")
        caught.touch()
        counts = [forked(mutate_file, p, tests, import_lines, ours, caught) for p in sources]
    if None in counts:
        sys.exit("Some files could not be tried.")
    print(f"Total: {sum(n for n, _ in counts)} mutants, {sum(n for _, n in counts)} survived")


if __name__ == "__main__":
    main()
