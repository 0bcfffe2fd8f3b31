"""The benchmark commands on a small repository of their own, whose benchmarks time nothing."""

import json
import os
import shutil
import subprocess
import sys
from importlib.resources import files
from urllib.request import ProxyHandler, build_opener

import pytest

from ci.bench import pages
from ci.bench.history import ROOT

SUITE = """
import fasttc
from .harness import Benchmark, skipping_older_commits, unit

class Toy(Benchmark):
    params = (1, 2)

    def setup(self, scale):
        with skipping_older_commits():
            from fasttc.compat import STEPS
        self.steps = STEPS * scale

    @unit("iterations")
    def track_steps(self, scale):
        return self.steps
"""


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """HEAD~2 lacks the feature, HEAD~1 takes 10 steps and HEAD 20. HEAD is detached, and no branch is called main."""
    root = tmp_path_factory.mktemp("repository")
    shutil.copytree(ROOT / "ci" / "bench", root / "ci" / "bench")
    shutil.copy(ROOT / "asv.conf.json", root)
    texts = {"fasttc/__init__.py": "", "benchmarks/__init__.py": "", "benchmarks/problems.py": "\n"}
    texts |= {"benchmarks/toy.py": SUITE, ".gitignore": "__pycache__/"}
    for name, text in texts.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text)
    shutil.copy(ROOT / "benchmarks" / "harness.py", root / "benchmarks")

    def git(*arguments):
        settings = "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"
        subprocess.run(["git", *settings, *arguments], cwd=root, check=True, capture_output=True)

    git("init", "--initial-branch=trunk")
    for steps in None, 10, 20:
        if steps:
            (root / "fasttc" / "compat.py").write_text(f"STEPS = {steps}\n")
        git("add", "fasttc")
        git("commit", "-m", f"Take {steps} steps")
    git("checkout", "--detach")
    return root


def start(root, *arguments):
    command, environment = [sys.executable, "-m", "ci.bench", *arguments], os.environ | {"HOME": str(root)}
    return subprocess.Popen(
        command, cwd=root, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


def bench(root, *arguments):
    with start(root, *arguments) as process:
        output = process.communicate()[0]
    return process.returncode, output


def test_each_side_of_a_comparison_runs_its_own_commit(repository):
    status, output = bench(repository, "compare", "HEAD", "HEAD~1", r"--only=\(2\)")
    assert "toy.Toy.track_steps(2): 40 -> 20 iterations" in output
    assert "No regression in 1 benchmarks" in output
    assert status == 0


def test_a_feature_missing_from_the_working_tree_fails_the_quick_run(repository, tmp_path):
    root = shutil.copytree(repository, tmp_path / "copy")
    (root / "fasttc" / "compat.py").unlink()
    status, output = bench(root, "run", "--quick")
    assert "benchmarks: 0 passed, 2 failed, 0 skipped" in output
    assert status == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "nowhere", "HEAD"], "nowhere"),
        (["run", "--only=("], "not a regular expression"),
        (["dashboard", "--steps=0"], "--steps must be"),
        (["dashboard", "--range=HEAD..HEAD"], "no commit in HEAD..HEAD"),
    ],
)
def test_bad_arguments_are_named(repository, arguments, message):
    status, output = bench(repository, *arguments)
    assert status != 0
    assert message in output
    assert "Traceback" not in output


def test_the_dashboard_serves_each_commit_and_needs_nothing_from_outside(repository):
    for path in pages.COPIES.values():  # so that npm is not called
        library = repository / ".asv" / "libraries" / "node_modules" / path
        library.parent.mkdir(parents=True, exist_ok=True)
        library.write_text(path)
    with start(repository, "dashboard", "--port=0") as process:
        try:
            lines = []
            for line in process.stdout:
                lines.append(line)
                if "The dashboard is at" in line:
                    break
            assert "The dashboard is at http://127.0.0.1:" in lines[-1], "".join(lines)
            address, opener = lines[-1].split()[4], build_opener(ProxyHandler({}))
            page = opener.open(address).read().decode()
            assert opener.open(f"{address}vendor/jquery.flot/jquery.flot.js").read() == b"jquery.flot/jquery.flot.js"
        finally:
            process.terminate()
    assert 'src="http' not in page
    assert 'stylesheet" href="http' not in page
    assert "failed" not in "".join(lines)
    (graph,) = (repository / ".asv" / "html" / "graphs").glob("arch-*/**/toy.Toy.track_steps.json")
    assert [values for _, values in json.loads(graph.read_text())] == [[10, 20], [20, 40]]


def test_without_the_libraries_the_page_keeps_its_links(tmp_path):
    page = (files("asv") / "www" / "index.html").read_text("utf-8")
    (tmp_path / "index.html").write_text(page, "utf-8")
    assert set(pages.embed_libraries(tmp_path, tmp_path / "missing")) == set(pages.COPIES)
    assert (tmp_path / "index.html").read_text("utf-8") == page


def test_a_taken_port_gives_way_to_a_free_one(tmp_path):
    with pages.listen(tmp_path, 0) as first, pages.listen(tmp_path, first.server_port) as second:
        assert second.server_address[0] == "127.0.0.1"
        assert second.server_port != first.server_port
