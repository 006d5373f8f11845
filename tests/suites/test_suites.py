import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import spiceplug
from spiceplug import Response
from tests.support import COIL, FIXTURES, coil, isolator, noisy, python, save, wait_until

ENDLESS = COIL.replace("R2 p n 5k", ".func f(x) {f(x)}\nR2 p n {f(1)}")
HANGING = COIL.replace(".ends", "V1 x n pulse(0 1 0 1f 1f 1p 2p)\nR9 x n 1\n.ends")
CHECKS = '[defaults]\ntol = "1%"\n[[case]]\ndata = "data/*.csv"\nmodel = "coil.cir"\n'


def library(folder, count, suite=CHECKS):
    (folder / "data").mkdir()
    for index in range(count):
        save(noisy(coil(), 3e-3, index), folder / f"data/part{index}.csv")
    (folder / "coil.cir").write_text(COIL)
    (folder / "suite.toml").write_text(suite)
    return folder / "suite.toml"


def essence(results):
    return [(case["name"], case["status"], case["error"], case["findings"]) for case in results["cases"]]


def test_each_bad_case_fails_alone(cli):
    extra = "".join(
        f'[[case]]\ndata = "data/part0.csv"\nmodel = "{name}.cir"\ntimeout = 2\n' for name in ("endless", "hang")
    )
    extra += '[[case]]\ndata = "corrupt.csv"\n[[case]]\ndata = "absent/*.s2p"\n[[case]]\ndata = "data/part1.csv"\n'
    extra += '[[case]]\ndata = "data/part1.csv"\nmodel = "hang.cir"\ncase_timeout = 2\n'
    library(Path(), 3, CHECKS + extra)
    for name, text in {
        "endless.cir": ENDLESS,
        "hang.cir": HANGING,
        "corrupt.csv": "frequency_hz,re_z_ohm\n1,x",
    }.items():
        Path(name).write_text(text)
    done = cli("run", "suite.toml", "--junit", "out.xml", "--json", "--jobs", 2, "--report", "pages")
    statuses = ["passed"] * 3 + ["error", "failed"] + ["error"] * 2 + ["passed", "error"]
    assert (done.status, [case["status"] for case in done.json["cases"]]) == (1, statuses)
    assert done.json["cases"][5]["failures"][0].startswith("corrupt.csv")
    cases = ElementTree.parse("out.xml").findall(".//testcase")
    assert [bool(case.findall("failure") + case.findall("error")) for case in cases] == [
        s != "passed" for s in statuses
    ]
    assert spiceplug.check(done.json["cases"][7]["output"], "data/part1.csv").passed
    index = Path("pages/index.html").read_text()
    assert index.index("endless.cir") < index.index("part2.csv")


def test_only_what_has_changed_runs_again(tmp_path):
    suite = library(tmp_path, 3)
    (tmp_path / "coil.cir").write_text(".include inner.cir\n")
    (tmp_path / "inner.cir").write_text(COIL)

    def cached():
        return [case.cached for case in spiceplug.run(suite, jobs=1).cases]

    assert (cached(), cached()) == ([False] * 3, [True] * 3)
    save(coil(), tmp_path / "data/part1.csv")
    assert cached() == [True, False, True]
    (tmp_path / "inner.cir").write_text(COIL.replace("5k", "5.001k"))
    assert cached() == [False] * 3
    entries = sorted((tmp_path / ".spiceplug").rglob("*.json"))
    entries[0].write_text("{damaged")
    assert (len(entries), sum(cached())) == (3, 2)
    suite.write_text(CHECKS.replace("1%", "2%"))
    assert cached() == [False] * 3


def test_a_run_that_is_killed_finishes_with_the_same_results(tmp_path):
    suite = library(tmp_path, 40, '[[case]]\ndata = "data/*.csv"\nmethod = "rational"\n')
    whole = spiceplug.run(suite, no_cache=True, models=tmp_path / "whole")
    with python("-m", "spiceplug", "run", suite, "--jobs", 1, folder=tmp_path, wait=False) as first:
        wait_until(lambda: len(list(tmp_path.glob("suite.models/*.cir"))) >= 5)
        first.kill()
    (tmp_path / f"suite.models/.{'0' * 32}.tmp").write_text("as if the kill had come in the middle of a write")
    again = spiceplug.run(suite)
    assert 5 <= again.counts["cached"] < 40
    assert essence(again.to_dict()) == essence(whole.to_dict())
    contents = [{p.name: p.read_text() for p in (tmp_path / folder).iterdir()} for folder in ("whole", "suite.models")]
    assert contents[0] == contents[1]


def test_a_baseline_fails_what_has_got_worse_within_tolerance(tmp_path):
    suite = library(tmp_path, 1)
    assert spiceplug.run(suite, record_baseline=True).passed and spiceplug.run(suite).passed
    (tmp_path / "coil.cir").write_text(COIL.replace("R1 p a 2", "R1 p a 2.02"))
    (case,) = spiceplug.run(suite).cases
    assert case.facts["passed"] and not case.passed and "rms error has grown" in case.failures[0]
    (tmp_path / "coil.cir").write_text(COIL.replace(".ends", "R9 p n 1e15\n.ends"))
    assert spiceplug.run(suite).cases[0].failures == ("baseline: the model has grown from 4 to 5 elements",)


def test_a_bands_own_tolerance_can_fail_a_check_and_tighten_a_build(tmp_path):
    bands = 'bands = [{ band = ":200kHz", tol = "0.05%" }]\n'
    suite = library(
        tmp_path, 1, f'{CHECKS}{bands}[[case]]\ndata = "skin.csv"\nmethod = "rational"\n{bands.replace("0.05", "0.2")}'
    )
    save(Response(coil().frequency, 1 + np.sqrt(2j * coil().frequency * 1e-5), "z"), tmp_path / "skin.csv")
    checked, built = spiceplug.run(suite).cases
    assert checked.failures[0].startswith("error in 100 kHz to 199.5 kHz") and len(checked.failures) == 1
    assert built.passed and "error in 100 kHz" in Path(built.output).read_text()


def test_outputs_never_meet(tmp_path):
    suite = library(tmp_path, 0, '[[case]]\ndata = "data/**/*.csv"\n[[case]]\ndata = "data/a/x.csv"\norder = 2\n')
    for name in ("a/x.csv", "b/x.csv", "b/X.csv", "b/index.csv"):
        (tmp_path / "data" / name).parent.mkdir(exist_ok=True)
        save(coil(), tmp_path / "data" / name)
    cases = spiceplug.run(suite, report=tmp_path / "pages").cases
    assert len({case.name for case in cases}) == len({case.output.lower() for case in cases}) == 5
    assert len(list((tmp_path / "pages").iterdir())) == 6
    suite.write_text('[[case]]\ndata = "data/a/*.csv"\noutput = "lib/{stem}.lib"\nsymbol = "ltspice"\n')
    assert spiceplug.run(suite).passed and "ModelFile x.lib" in (tmp_path / "lib/x.asy").read_text()
    suite.write_text('[[case]]\ndata = "data/*/x.csv"\noutput = "lib/{stem}.lib"\n')
    with pytest.raises(spiceplug.InputError, match="another output"):
        spiceplug.run(suite)
    with pytest.raises(spiceplug.InputError, match="also an input"):
        spiceplug.run(suite, junit=suite)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[case]]\ndata = "a"\n\ntoll = 1\n', "line 4: toll: there is no such option; did you mean 'tol'"),
        ('[defaults]\ntol = "much"\n[[case]]\ndata = "a"\n', "line 2: tol: cannot read"),
        ('[[case]]\ndata = "a"\nmodel = "b"\nmethod = "rlc"\n', "line 4: method: is for a case with no model"),
        ('[[case]]\nmodel = "b"\n', "line 1: this case has no data"),
        ('[case]\ndata = "a"\n', "double"),
        ('[[cases]]\ndata = "a"\n', "did you mean 'case'"),
        ('version = 2\n[[case]]\ndata = "a"\n', "format version 2"),
        ("[[case]\n", "line 1"),
        ("# nothing\n", "no [[case]]"),
    ],
)
def test_a_bad_suite_is_refused_with_its_line(cli, text, cause):
    Path("suite.toml").write_text(text)
    done = cli("run", "suite.toml")
    assert done.status == 2 and cause in done.err


def test_a_suite_and_baseline_of_format_1_still_open(tmp_path):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    result = spiceplug.run(tmp_path / "fixtures/stored/v1/suite.toml")
    assert (result.passed, len(result.cases), result.warnings) == (True, 4, ())


def test_dask_gives_the_pools_results_even_when_a_worker_is_lost(tmp_path):
    (tmp_path / "client").mkdir(), (tmp_path / "cluster").mkdir()
    library(tmp_path / "client", 24)
    command = ["-m", "spiceplug", "run", "suite.toml", "--json"]
    expected = json.loads(python(*command, "--no-cache", folder=tmp_path / "client").stdout)

    def start(program, *words):
        local = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            "s.json",
        ]
        return python("-m", "dask", program, *local, *words, folder=tmp_path / "cluster", wait=False)

    processes = [start("scheduler", "--port", 0), *(start("worker", "--no-nanny", "--nthreads", 1) for _ in range(2))]
    try:
        from distributed import Client

        with Client(scheduler_file=str(tmp_path / "cluster/s.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        for lose_one in (False, True):
            cache = tmp_path / f"cache{lose_one}"
            processes.append(
                run := python(
                    *command, "--scheduler", address, "--cache", cache, folder=tmp_path / "client", wait=False
                )
            )
            if lose_one:
                wait_until(lambda cache=cache: len(list(cache.rglob("*.json"))) >= 4)
                processes[1].kill()
                assert len(list(cache.rglob("*.json"))) < 24
            assert essence(json.loads(run.communicate(timeout=200)[0])) == essence(expected)
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def test_pytest_collects_a_suite(tmp_path):
    library(tmp_path, 2)
    save(noisy(coil(), 0.05), tmp_path / "data/bad.csv")
    (tmp_path / "test_other.toml").write_text("[tool]\nnot = 'ours'\n")
    done = python("-m", "pytest", "-p", "spiceplug.pytest_plugin", folder=tmp_path, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    assert "1 failed, 2 passed" in done.stdout and "suite.toml::data/bad.csv" in done.stdout


def test_assert_matches_names_the_worst_frequency_and_port():
    model, data = spiceplug.build(isolator(), tol=1e-6), isolator()
    assert spiceplug.assert_matches(model, data, tol=1e-6).passed
    values = data.values.copy()
    values[-1, 0, 1] += 0.2
    with pytest.raises(AssertionError, match="in S12 at 3 GHz"):
        spiceplug.assert_matches(model, Response(data.frequency, values, "s"), tol=1e-3)


def test_a_circuit_to_fit_lies_beside_the_suite_and_counts_for_the_cache(tmp_path):
    cases = "".join(f'[[case]]\ndata = "data/*.csv"\ncircuit = "{name}"\n' for name in ("coil.cir", "inductor"))
    suite = library(tmp_path, 1, cases)
    assert [case["status"] for case in spiceplug.run(suite).to_dict()["cases"]] == ["passed"] * 2
    (tmp_path / "coil.cir").write_text(COIL.replace("1u", "2u ; fixed"))
    again = spiceplug.run(suite).to_dict()["cases"]
    assert [(case["status"], case["cached"]) for case in again] == [("failed", False), ("passed", True)]
    suite.write_text('[[case]]\ndata = "data/*.csv"\ncircuit = "coil.cir"\noutput = "coil.cir"\n')
    with pytest.raises(spiceplug.InputError, match="also an input"):
        spiceplug.run(suite)
