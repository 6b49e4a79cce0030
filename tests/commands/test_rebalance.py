import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from towns import TINY, line_problem, random_problem

import fleetcast
from fleetcast import InputError, Rebalancer, WarmForecaster
from fleetcast.commands.cli.library import choices
from fleetcast.commands.main import main
from fleetcast.datamodules.readers.forecasts import read_forecast
from fleetcast.models.checkpoints.checkpoint import load_checkpoint

AT = "2024-04-10T08:00"


def saved(problem):
    content = {field.name: getattr(problem, field.name) for field in fields(problem)}
    Path("problem.json").write_text(json.dumps(content, default=np.ndarray.tolist))
    return "problem=problem.json"


def plan(out="run"):
    return json.loads(Path(out, "plan.json").read_text())


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A checkpoint, its test forecasts, the counts, and 60 vehicles that all idle in one zone."""
    folder = tmp_path_factory.mktemp("trained")
    main(["train", *TINY, "model=historical_average", "simulate=false", f"out={folder}"])
    main(["prepare", "data=demo", *TINY, f"out={folder}/counts"])
    zones = load_checkpoint(folder / "model.ckpt").zones
    rows = [(f"=cab {n}", zones.lon[5], zones.lat[5], None, None) for n in range(60)]
    rows.append(("busy", zones.lon[5], zones.lat[5], zones.ids[0], "2024-04-10 08:04"))
    schema = ["vehicle", "lon", "lat", "destination", "free_at"]
    pl.DataFrame(rows, schema, orient="row").write_csv(folder / "fleet.csv")
    return folder


def live(folder):
    files = {"checkpoint": "model.ckpt", "forecast": "forecasts.parquet", "fleet": "fleet.csv"}
    return ["rebalance", *(f"{key}={folder / name}" for key, name in files.items()), f"at={AT}"]


def test_a_problem_file_gives_a_plan_its_moves_and_its_program(cli):
    problem = line_problem([5, 0], [[1, 3]], zones=("=SUM(A1)", "b"))
    assert cli("rebalance", saved(problem), "optim=mivr", "mps=true", "out=run").status == 0
    assert plan()["objective"] == pytest.approx(6)
    assert plan()["moves"] == [{"origin": "=SUM(A1)", "destination": "b", "vehicles": 3}]
    assert Path("run/moves.csv").read_text() == "origin,destination,vehicles\n'=SUM(A1),b,3\n"
    assert "ENDATA" in Path("run/program.mps").read_text()


def test_a_users_equity_table_decides_who_is_served(cli):
    Path("weights.csv").write_text("Zone;Weight\nc;1,0\nb;1\na;0,5\n")
    problem = saved(line_problem([0, 1, 0], [[1, 0, 1]], equity_weights=np.array([1, 1, 0.5])))
    for out, words in (("a", []), ("c", ["optim.equity=weights.csv"])):
        cli("rebalance", problem, "optim=mivr", *words, f"out={out}")
        assert plan(out)["moves"][0]["destination"] == out


def test_a_failed_solve_leaves_no_plan(cli):
    result = cli("rebalance", saved(random_problem(0, 25, 6)), "optim.time_limit=1e-9", "out=run")
    assert result.status == 3 and "time limit" in result.err and not Path("run/plan.json").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["optim=robust"], "demand_std"),
        (["optim=saa"], "scenarios"),
        (["optim=mivr", "optim.rho=1"], "unknown key optim.rho"),
        (["optim.equity=socio"], "demographics"),
        (["fleet=f.csv"], "does not go with fleet"),
        (["problem=null"], "there is no checkpoint"),
    ],
)
def test_what_a_decision_lacks_is_named(cli, words, message):
    result = cli("rebalance", saved(line_problem([5, 0], [[1, 3]])), *words)
    assert result.status == 2 and message in result.err


@pytest.mark.parametrize("policy", choices("optim"))
def test_every_policy_decides_from_a_checkpoint_and_names_vehicles(cli, trained, policy):
    history = f"data.demand={trained}/counts/demand.parquet"
    assert cli(*live(trained), history, f"optim={policy}", "out=run").status == 0
    moves = pl.read_csv("run/moves.csv", infer_schema=False)
    assert len(moves) == moves["vehicle"].n_unique() == sum(m["vehicles"] for m in plan()["moves"])
    assert moves["vehicle"].str.starts_with("'=cab").all() and set(moves["origin"]) <= {"6"}
    assert len(moves) or policy in ("mivr", "robust", "saa", "knn", "tree", "fluid")


def test_the_python_api_gives_the_commands_plan(cli, trained):
    cli(*live(trained), "out=run")
    model = WarmForecaster(trained / "model.ckpt")
    forecast = model.forecast(pl.read_parquet(trained / "counts/demand.parquet"), at=AT)
    rebalancer = Rebalancer(model.checkpoint)
    decision = rebalancer.rebalance(forecast, pl.read_csv(trained / "fleet.csv"))
    assert decision.objective == pytest.approx(plan()["objective"], rel=1e-6)
    assert "stale" in decision.notes[0]
    totals = rebalancer.rebalance(
        forecast, pl.DataFrame({"zone": [6], "vacant": [60], "occupied": [1]})
    )
    assert totals.moves.columns == ["origin", "destination", "vehicles"]
    assert 0 < totals.moves["vehicles"].sum() <= 60
    with pytest.raises(InputError, match="unknown zone"):
        rebalancer.rebalance(forecast, pl.DataFrame({"zone": [99], "vacant": [1]}))
    with pytest.raises(InputError, match="stale"):
        rebalancer.rebalance(forecast, trained / "fleet.csv", at="now")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows[1:], "lacks step 1 of zone 1"),
        (lambda rows: pl.concat([rows, rows[:1]]), "twice"),
        (lambda rows: rows.filter(pl.col("zone") != "2"), "it lacks 2"),
        (lambda rows: rows.with_columns(pl.col("zone").replace("2", "x")), "unknown zones x"),
        (lambda rows: rows.with_columns(mean=-1.0), "is negative"),
        (lambda rows: rows.with_columns(time="issued_at"), "not where that step starts"),
        (lambda rows: rows.drop("step"), "needs issued_at, step, zone and mean"),
    ],
)
def test_a_spoilt_forecast_is_refused(cli, trained, spoil, message):
    spoil(pl.read_parquet(trained / "forecasts.parquet")).write_parquet("spoilt.parquet")
    result = cli(*live(trained), "forecast=spoilt.parquet")
    assert result.status == 2 and "spoilt.parquet" in result.err and message in result.err


def test_a_forecast_reads_back_from_parquet_and_from_csv(trained, tmp_path):
    table = pl.read_parquet(trained / "forecasts.parquet")
    table.write_csv(tmp_path / "forecasts.csv")
    assert read_forecast(trained / "forecasts.parquet").to_table().equals(table)
    assert (
        read_forecast(tmp_path / "forecasts.csv", timezone="America/New_York")
        .to_table()
        .equals(table)
    )


def test_only_vehicles_with_a_position_are_moved_inside_their_zone(trained):
    stored, forecast = trained / "model.ckpt", trained / "forecasts.parquet"
    zones = load_checkpoint(stored).zones
    rows = [
        (f"{zone}-{n}", zones.ids[zone], zones.lon[zone], zones.lat[zone])
        for zone in range(6)
        for n in range(20)
    ]
    fleet = pl.DataFrame(rows, ["vehicle", "zone", "lon", "lat"], orient="row")
    placed, unplaced = (
        fleetcast.rebalance(stored, forecast, each, at=AT).moves
        for each in (fleet, fleet.drop("lon", "lat"))
    )
    assert (placed["origin"] == placed["destination"]).any() and placed["vehicle"].is_unique().all()
    assert (unplaced["origin"] != unplaced["destination"]).all()
