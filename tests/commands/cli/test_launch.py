import os
import subprocess
import sys

import pytest
import yaml
from tiny_runs import COMMAND

from fleetcast import InputError
from fleetcast.commands.cli import folder
from fleetcast.commands.cli.folder import Outputs, claimed
from fleetcast.commands.cli.help import VERBS
from fleetcast.commands.cli.library import choices

OUTPUTS = Outputs(("a.json", "b.json"), progress=("last.ckpt",))


def config(seed=0, overwrite=False):
    return {"seed": seed, "overwrite": overwrite}


@pytest.mark.parametrize("verb", VERBS)
def test_help_lists_the_keys(cli, verb):
    assert verb in cli("--help").out
    result = cli(verb, "--help")
    assert (
        result.status == 0
        and "overwrite: false  #" in result.out
        and "hydra" not in result.out[-300:]
    )


@pytest.mark.parametrize("word", ["=3", "+=3", "=", "~"])
def test_a_word_without_a_key_is_refused(cli, word):
    done = cli("prepare", "data.days", word)
    assert done.status == 2 and done.err.startswith(f"error: {word!r} names no key. Write key=")


def test_help_shows_the_values_that_apply(cli):
    shown = cli("train", "model=sa_stgcn", "--help").out
    assert shown.count(" graph: ") == 1 and " graph: socio" in shown
    assert "model=ensemble" in cli("train", "experiment=best", "--help").out
    for group in ("data", "model", "loss", "optim", "trainer", "logger", "experiment"):
        for name in choices(group):
            assert f"{group}={name} " in cli("train", f"{group}={name}", "--help").out


def test_help_and_a_decision_from_a_problem_do_not_import_torch():
    script = (
        "import sys, fleetcast.commands.main, fleetcast.commands.cli.launch;"
        "import fleetcast.commands.rebalance, fleetcast.optim.rebalancing.policies.supply_aware;"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulat"], "there is no command 'simulat'"),
        (["simulate", "sim.flet=3"], "unknown key sim.flet. Did you mean sim.fleet?"),
        (["simulate", "data.trips=a.csv"], "It goes with data=files"),
        (["simulate", "optim=best"], "there is no optim=best. Choose from fluid"),
        (["simulate", "sim.seeds=0"], "sim.seeds=0 cannot be used"),
        (["simulate", "sim.seeds=1,2"], "--help"),
        (["simulate", "data=null"], "there is no data=null. Choose from demo"),
        (["simulate", "stray"], "--help"),
        (["simulate", "--bogus"], "--bogus"),
    ],
)
def test_bad_words_get_one_short_error(cli, tmp_path, words, message):
    result = cli(*words, "out=run")
    assert result.status == 2 and message in result.err and "Traceback" not in result.err
    assert not (tmp_path / "run").exists()


def test_a_command_whose_reader_has_gone_still_writes_its_files(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*COMMAND, "prepare", "data=demo", "data.zone_count=3", "data.days=2", "out=run"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, cwd=tmp_path)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"") and (tmp_path / "run/summary.json").exists()


def test_a_finished_run_is_replaced_only_when_asked(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with claimed(tmp_path, config(), OUTPUTS):
        (tmp_path / "a.json").write_text("old")
        (tmp_path / "b.json").write_text("old")
    with pytest.raises(InputError, match="overwrite=true"), claimed(tmp_path, config(), OUTPUTS):
        pass
    with pytest.raises(InputError, match="typo"), claimed(tmp_path, config(1, True), OUTPUTS):
        raise InputError("typo")
    assert yaml.safe_load((tmp_path / "config.yaml").read_text()) == config()
    with claimed(tmp_path, config(1, True), OUTPUTS):
        (tmp_path / "a.json").write_text("newer")
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "a.json",
        "config.yaml",
        "notes.txt",
    ]


def test_two_jobs_of_a_study_claim_its_folder_at_once(tmp_path, monkeypatch):
    resumes = folder._resumes

    def overtaken(*given):
        answer = resumes(*given)
        (tmp_path / folder.UNFINISHED).touch()
        (tmp_path / folder.CONFIG).write_text(yaml.safe_dump(config()))
        return answer

    monkeypatch.setattr(folder, "_resumes", overtaken)
    with claimed(tmp_path, config(), Outputs((), extendable=("trials",))):
        pass


def test_only_the_same_run_resumes(tmp_path):
    with pytest.raises(KeyboardInterrupt), claimed(tmp_path, config(), OUTPUTS):
        (tmp_path / "last.ckpt").write_text("epoch 3")
        raise KeyboardInterrupt
    with pytest.raises(InputError, match="another run"), claimed(tmp_path, config(1), OUTPUTS):
        pass
    with claimed(tmp_path, config() | {"added_later": 1}, OUTPUTS):
        assert (tmp_path / "last.ckpt").read_text() == "epoch 3"
