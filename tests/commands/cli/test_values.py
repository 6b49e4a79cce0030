"""Paths, ids and names arrive as typed."""

import json
import sys
from pathlib import Path

import hydra
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf
from small_feed import write_feed

from fleetcast.commands.cli.folder import Outputs, claimed
from fleetcast.commands.cli.help import VERBS
from fleetcast.commands.cli.launch import overrides_of
from fleetcast.commands.cli.library import extended
from fleetcast.commands.cli.words import Words
from fleetcast.commands.settings.config import defaults_of, plain
from fleetcast.commands.settings.declared import Declared
from fleetcast.domain.storage import FileInUse
from fleetcast.workflows.keys import DataKeys

TEXTS = [
    *("2024_01", "007", "1e3", "1.10", "-0", "True", "false", "inf", "NaN", "run(1)", "a=b", "{x}"),
    *(r"C:\new\trips.csv", r"\\server\share\a", r"D:\(old)\[2024]", "C:\\data\\", r"a\ b\c"),
    *("my trips (1).csv", "[2024] May", "[a]/[b]", "May (a, b)", "a)", "O'Hare", '5" map'),
    *("Zürich/東京.csv", "#1 & 2; 50%", "~/a*.csv"),
]
TINY = ["data=demo", "data.zone_count=3", "data.days=2", "data.daily_trips=50"]
PARSER = OverridesParser.create()


def jobs(verb, *words, sweeps=True):
    """The value that the last word gives in each job, by the steps that Hydra takes."""
    (read,) = PARSER.parse_overrides(overrides_of(verb, Words.of(list(words)), sweeps)[-1:])
    if read.is_sweep_override():
        texts = read.sweep_string_iterator()
    else:
        texts = [read.get_value_element_as_str()]
    values = [PARSER.parse_override(f"x={text}").value() for text in texts]
    return [plain(OmegaConf.create({"x": value, "seed": 7}))["x"] for value in values]


@pytest.mark.parametrize("text", TEXTS)
def test_text_arrives_alone_in_lists_and_in_sweeps(text):
    assert jobs("prepare", f"out={text}") == [text]
    assert jobs("prepare", f"++data.columns.date={text}") == [text]
    assert jobs("prepare", f"data.trips=[{text}, 1_0,{text}]") == [[text, "1_0", text]]
    assert jobs("prepare", f"data.zones={text},1_0") == [text, "1_0"]
    assert jobs("prepare", f"data.trips=[1_0],[{text}]") == [["1_0"], [text]]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.text("01_.e\\/ ,:=()[]{}'\"é", max_size=10))
def test_any_path_arrives(tail):
    path = f"C:\\a{tail}"
    assert jobs("prepare", f"data.zones={path}", sweeps=False) == [path]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("prepare data.zones=null", [None]),
        ("prepare data.zones='null'", ["null"]),
        ("prepare data.zones=", [""]),
        ("prepare data.zones='a,b',\"1_0\",null", ["a,b", "1_0", None]),
        ("prepare data.zones='C:\\a\\'", ["C:\\a\\"]),
        (r"prepare data.trips=[a\,b\(1\),1_0]", [["a,b(1)", "1_0"]]),
        ("prepare data.trips=[]", [[]]),
        ("prepare data.columns={time:1.10,zone:null}", [{"time": "1.10", "zone": None}]),
        ("prepare data.zones=é/${seed}_${oc.select:none,1}", ["é/7_1"]),
        (r"prepare data.zones=C:\runs\${seed}", [r"C:\runs\7"]),
        ("prepare data.zones=choice(1_0,é)", ["1_0", "é"]),
        ("prepare data.zones=range(1,3)", [1, 2]),
        ("prepare data.trips=sort(choice(b,1.10))", ["1.10", "b"]),
        ("prepare data.trips=choice([1_0],[é])", [["1_0"], ["é"]]),
        ("prepare data.history=1_0,2", [10, 2]),
        ("prepare data.cache=False", [False]),
        ("prepare out=[a]", ["[a]"]),
        ("prepare out=a,b", ["a,b"]),
        ("prepare hydra.sweep.dir=1_0", ["1_0"]),
        ("forecast checkpoint=1_0", ["1_0"]),
        ("forecast at=1712345678", [1712345678]),
        ("rebalance fleet=1_0", ["1_0"]),
        ("rebalance optim.equity=1_0", ["1_0"]),
        ("simulate sim.fleet=[1_0,2]", [[10, 2]]),
        ("simulate sim.speeds=1_0", ["1_0"]),
        ("simulate forecast=1_0", ["1_0"]),
        (
            "simulate policies=[none,{policy:robust,name:1.10,equity:é,rho:1.10}]",
            [["none", {"policy": "robust", "name": "1.10", "equity": "é", "rho": 1.1}]],
        ),
        ("routes must_serve=[007,1e3,null]", [["007", "1e3", "null"]]),
        ("routes speeds.fitted=1_0", ["1_0"]),
        ("timetable vehicles=[{name:1.10,seats:1_0}]", [[{"name": "1.10", "seats": 10}]]),
        ("timetable line.patterns={a:[1_0..2_0,1.10]}", [{"a": ["1_0..2_0", "1.10"]}]),
        ("timetable line.patterns={1_0:[a\\b],é's:[\"]}", [{"1_0": ["a\\b"], "é's": ['"']}]),
        ("train experiment=1.10", ["1.10"]),
        ("train logger.tags=[1.10,true]", [["1.10", "true"]]),
        ("train +trainer.default_root_dir=1_0", ["1_0"]),
        ("train model=ensemble model.members.trees.l2=1e-3", [0.001]),
        ("prepare +data={zones:1_0,mine:1_0}", [{"zones": "1_0", "mine": 10}]),
        ("tune +search.optim={equity:[1_0],horizon:[1_0]}", [{"equity": ["1_0"], "horizon": [10]}]),
        ("tune +search.optim.equity=[1_0,null]", [["1_0", None]]),
        ("tune +search.optim.time_limit={low:1_0,high:20}", [{"low": 10, "high": 20}]),
    ],
)
def test_each_key_is_read_by_its_type(words, expected):
    assert repr(jobs(*words.split())) == repr(expected)


def test_a_groups_choices_may_be_globbed():
    assert overrides_of("simulate", Words.of(["optim=glob(m*)"]))[-1] == "optim=glob(m*)"


def test_a_new_key_needs_only_its_type(monkeypatch, tmp_path):
    monkeypatch.setitem(DataKeys.__annotations__, "depot_columns", dict[str, str])
    assert jobs("prepare", "+data.depot_columns.id=1.10") == ["1.10"]
    monkeypatch.setattr(sys, "path", [*sys.path])
    (plugin := tmp_path / "depots (é, 1)" / "depot_rule.py").parent.mkdir()
    plugin.write_text(
        "from __future__ import annotations\n"
        "from dataclasses import dataclass\n"
        "from fleetcast.optim import Mivr\n"
        "@dataclass(kw_only=True)\n"
        "class Depot(Mivr):\n"
        "    known_as = {'depot': {}}\n"
        "    rho: str = 'a'\n"
    )
    try:
        with extended([], Words.of([f"plugins=[{plugin}]"]).plugins):
            assert jobs("simulate", "optim=depot", "optim.rho=1.10") == ["1.10"]
            assert jobs("simulate", "optim=robust", "optim.rho=1.10") == [1.1]
    finally:
        sys.modules.pop("depot_rule", None)


def leaves(section, prefix=""):
    for key, value in section.items():
        yield from leaves(value, f"{prefix}{key}.") if isinstance(value, dict) else [prefix + key]


@pytest.mark.parametrize("verb", VERBS)
def test_every_key_has_a_declared_type(verb):
    with hydra.initialize_config_module("fleetcast.conf", version_base="1.3"):
        cfg = hydra.compose(verb, ["loss=decision", "logger=wandb"] * (verb == "train"))
    keys = OmegaConf.to_container(cfg) | {"data": plain(defaults_of("data", "nyc"))}
    declared = Declared(verb, {"model": ["stid"], "optim": ["supply_aware"]})
    untyped = [key for key in leaves(keys) if not declared.kind_of(key)]
    assert [key for key in untyped if key != "data.source"] == []


def test_folders_are_named_as_typed(cli, tmp_path):
    for name in ("2024_01", "[May] (é, 1), 2"):
        assert cli("prepare", *TINY, f"out={name}").status == 0
        assert (tmp_path / name / "demand.parquet").exists()
    assert cli("prepare", *TINY, "out=null").status == 0 and Path("outputs").exists()


def test_a_comma_parts_choices_only_in_a_sweep(cli):
    for name, rows in {"1_0": 1, "1.10": 2, "a, b": 3}.items():
        Path(name).mkdir()
        Path(name, "t.csv").write_text("time,zone\n" + "2024-05-14 08:01,7\n" * rows)
    Path("mine/grid").mkdir(parents=True)
    Path("mine/grid/on.yaml").write_text("# @package _global_\nhydra: {mode: MULTIRUN}\n")
    words = ("prepare", "data.timezone=UTC", "data.cache=false")
    cli(*words, "--config-dir", "mine", "+grid=on", "data.trips=1_0,1.10", "out=1e3")
    cli(*words, "data.trips=a, b/t*.csv", "out=one")
    read = [json.loads(Path(out, "summary.json").read_text()) for out in ("1e3/0", "1e3/1", "one")]
    assert [summary["rows_read"] for summary in read] == [1, 2, 3]


def test_a_route_id_is_not_a_number(cli, tmp_path):
    write_feed(tmp_path / "feed", routes=(",N,3\nexpress,X,", ",12_3,3\nexpress,123,"))
    words = ("timetable", "line.gtfs=feed", "solver.time_limit=2", "end=07:30", "retime=0")
    assert cli(*words, "line.routes=[12_3]", "out=run").status == 0
    assert "North" in Path("run/timetable.csv").read_text()  # where route 123 does not call


def test_a_run_that_stored_an_id_as_a_number_resumes(tmp_path):
    outputs = Outputs((), progress=("study.log",), extendable=("trials",))
    with claimed(tmp_path, {"overwrite": False, "ids": [12, 1.5]}, outputs):
        (tmp_path / "study.log").touch()
    with claimed(tmp_path, {"overwrite": False, "ids": ["12", "1.5"]}, outputs):
        assert (tmp_path / "study.log").exists()


def test_a_study_that_is_stopped_by_a_file_in_use_keeps_its_own_config(tmp_path):
    outputs = Outputs(("trials.csv",), progress=("study.log",), extendable=("trials",))
    with claimed(tmp_path, {"overwrite": False, "tag": 1.1}, outputs):
        (tmp_path / "trials.csv").write_text("old")
    with claimed(tmp_path, {"overwrite": False, "tag": "1.10"}, outputs):  # the same, as typed
        pass
    with pytest.raises(FileInUse), claimed(tmp_path, {"overwrite": True, "tag": "new"}, outputs):
        (tmp_path / "study.log").write_text("new")
        raise FileInUse("it is open")
    assert "tag: new" in (tmp_path / "config.yaml").read_text()
