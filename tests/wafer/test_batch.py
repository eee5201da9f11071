import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

import compactfit as cf
from tests.devices import write_wafer


def tree(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.fixture(scope="module")
def wafer(tmp_path_factory):
    """A folder of devices, and all that an undisturbed run on one core writes for it."""
    folder, out = write_wafer(tmp_path_factory.mktemp("wafer"), 40), tmp_path_factory.mktemp("alone")
    subprocess.run([*command(folder, out), "--workers", "1"], check=True, capture_output=True)
    return folder, tree(out)


def command(folder, out):
    return [sys.executable, "-m", "compactfit", "batch", folder, "--model", "marinov", "--out", out]


def started(folder, out):
    process = subprocess.Popen([*command(folder, out), "--workers", "2"], stderr=subprocess.DEVNULL)
    while len(list(out.glob("*/record.json"))) < 3:
        assert process.poll() is None
        time.sleep(0.002)
    return process


def workers_of(process):
    children = psutil.Process(process.pid).children(recursive=True)
    return [child for child in children if "popen_loky" in " ".join(child.cmdline())]


def test_a_worker_lives_as_long_as_its_parent_and_no_longer():
    script = """
import os, time
from compactfit.parallel import Workers
for _, worker in Workers(2).stream(lambda task: time.sleep(task) or os.getpid(), [0.5, 100]):
    print(os.getpid(), worker, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        parent, worker = (psutil.Process(int(pid)) for pid in process.stdout.readline().split())
        parent.kill()
    deadline = time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE and worker.is_running():
            assert time.monotonic() < deadline
            time.sleep(0.05)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_result(wafer, tmp_path):
    folder, expected = wafer
    process = started(folder, tmp_path)
    process.kill()
    process.wait()
    written = {name: content for name, content in tree(tmp_path).items() if not name.endswith(".part")}
    assert "summary.csv" not in written and written.items() <= expected.items()
    resumed = subprocess.run(command(folder, tmp_path), capture_output=True, text=True)
    assert "were done already" in resumed.stdout and tree(tmp_path) == expected


@pytest.mark.slow
def test_a_killed_worker_costs_nothing(wafer, tmp_path):
    folder, expected = wafer
    process = started(folder, tmp_path)
    workers = workers_of(process)
    with suppress(psutil.NoSuchProcess):
        workers[0].kill()
    assert not (tmp_path / "summary.csv").exists()
    assert process.wait(120) == 0 and tree(tmp_path) == expected


@pytest.mark.needs("dask")
@pytest.mark.slow
def test_dask_gives_identical_results(wafer, tmp_path, run):
    folder, expected = wafer
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = ("--scheduler", cluster.scheduler_address)
        assert run("batch", folder, "--model", "marinov", "--out", "dask", *remote).status == 0
        study = (
            "compare",
            folder / "d00000.csv",
            "--model",
            "marinov",
            "--method",
            "pso",
            "--budget",
            300,
            "--seeds",
            2,
        )
        here, there = (run(*study, *more).out.splitlines()[3].split()[:6] for more in (("--workers", 1), remote))
    assert tree("dask") == expected and here == there


def test_only_what_changed_is_fitted_again(tmp_path):
    folder, out = write_wafer(tmp_path / "wafer", 2), tmp_path / "out"
    (folder / "d00001.csv").rename(folder / "part.csv")
    (folder / "listed.toml").write_text('[[file]]\npath = "part.csv"\n')

    def fitted(**options):
        summary = cf.batch(folder, "marinov", out, workers=1, **options)
        assert summary["device"].tolist() == ["d00000", "listed"]
        return summary.attrs["fitted"]

    assert [fitted(), fitted()] == [2, 0]
    (folder / "part.csv").write_text((folder / "part.csv").read_text() + "\n")
    assert fitted() == 1
    (out / "d00000/card.json").unlink()
    assert [fitted(), fitted(loss="linear")] == [1, 2]


@pytest.mark.needs("ngspice")
def test_a_bad_device_costs_its_own_row_and_names_stay_text(run, tmp_path):
    folder = write_wafer(tmp_path / "wafer", 1)
    table = pd.read_csv(folder / "d00000.csv")
    (folder / "pair").mkdir()
    table[:40].to_csv(folder / "pair/transfer.csv", index=False)
    table[40:].to_csv(folder / "pair/output.csv", index=False)
    table.assign(id=1e-12 * np.random.default_rng(0).normal(size=len(table))).to_csv(
        folder / "=open().csv", index=False
    )
    table.assign(id=table["vds"] / 1e3).to_csv(folder / "short.csv", index=False)
    odd = "a&b.csv" if sys.platform == "win32" else "a\\..\\..\\<b>.csv"
    for name in ("corners.lib.csv", odd, "twin.csv", "twin.dat"):
        (folder / name).write_text("no numbers")
    ran = run("batch", folder, "--model", "marinov", "--out", "deep/out", "--verify", "--workers", 1)
    summary = pd.read_csv("deep/out/summary.csv").set_index("device")
    assert ran.status == 0 and len(summary) == 8
    assert summary.query("status == 'ok'")["check"].to_dict() == {"d00000": "passed", "pair": "passed"}
    assert "dead" in summary["reason"]["'=open()"] and "dead" in summary["reason"]["short"]
    assert summary["vt"]["pair"] == pytest.approx(summary["vt"]["d00000"]) and summary["on_off_ratio"]["pair"] > 1e4
    assert os.listdir("deep") == ["out"] and len(list(Path("deep/out").glob("*/record.json"))) == 8
    assert "<b>" not in Path("deep/out/variability.html").read_text()


def test_a_fault_of_the_options_is_one_error(run, tmp_path):
    ran = run("batch", write_wafer(tmp_path / "wafer", 2), "--fix", "nonsense=1", "--workers", 1)
    assert ran.status == 2 and "No device could be fitted" in ran.err and "nonsense" in ran.err


@pytest.mark.slow
@pytest.mark.needs("dask")
def test_dask_says_that_no_worker_is_there_and_that_the_scheduler_has_gone(wafer, tmp_path, run):
    (folder, expected), found = wafer, tmp_path / "scheduler.json"

    def dask(*arguments):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        process = subprocess.Popen([sys.executable, "-m", "dask", *arguments, *local], stderr=subprocess.DEVNULL)
        running.callback(process.kill)
        return process

    with ExitStack() as running:
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", found)
        while scheduler.poll() is None and not (found.exists() and found.read_text().endswith("}")):
            time.sleep(0.05)
        address = json.loads(found.read_text())["address"]
        remote = [*command(folder, tmp_path / "out"), "--scheduler", address]
        process = subprocess.Popen(remote, stderr=subprocess.PIPE, text=True)
        running.callback(process.kill)
        assert f"has no worker. Start one with `dask worker {address}`" in process.stderr.readline()
        dask("worker", address, "--no-nanny", "--nthreads", "1")
        while not list(tmp_path.glob("out/*/record.json")) and process.poll() is None:
            time.sleep(0.02)
        scheduler.kill()
        said = [line for line in process.communicate(timeout=60)[1].splitlines() if "Fitting" not in line]
    assert process.returncode == 2 and len(said) == 1 and "has gone away" in said[0]
    resumed = run("batch", folder, "--model", "marinov", "--workers", 1, "--json")
    assert 0 < json.loads(resumed.out)["fitted"] < 40 and tree("out") == expected
