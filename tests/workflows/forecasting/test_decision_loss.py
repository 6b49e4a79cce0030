import json
from pathlib import Path

import numpy as np
import pytest
import torch
from towns import TINY, line_problem

from fleetcast.models.training.regret import FleetStates, Regret
from fleetcast.optim import MivrLayer
from fleetcast.workflows.forecasting import decision_loss

MONDAY, DAY = 1_704_067_200, 86_400
TRAIN = (
    "train",
    *TINY,
    "model=stid",
    "simulate=false",
    "sim.workers=1",
    "model.windows_per_epoch=256",
)


def test_a_window_borrows_a_state_of_its_time_and_kind_of_day():
    times = MONDAY + np.array([0, 3600, DAY + 3600, 5 * DAY, 5 * DAY + 3600])
    states = FleetStates(times, np.zeros((5, 1)), np.zeros((5, 1)), "UTC")
    found = states.like(MONDAY + 7 * DAY + np.array([60, 3500, DAY + 3500, 6 * DAY + 3600]))
    assert found[[0, 3]].tolist() == [0, 4] and sorted(found[1:3]) == [1, 2]


def test_validation_regret_does_not_depend_on_the_batches():
    states = FleetStates(np.array([MONDAY]), np.array([[20.0, 0]]), np.zeros((1, 2)), "UTC")
    regret = Regret(MivrLayer(line_problem([0, 0], [[0, 0]])), states, np.eye(1), 300, 4, 0, 0.5)
    origins, mean = MONDAY + 300 * torch.arange(40), torch.tensor([0.0, 3]).expand(40, 1, 2)
    with torch.no_grad():
        whole = regret(mean, 0 * mean, origins)
        parts = [
            len(rows) * regret(mean[rows], 0 * mean[rows], origins[rows])
            for rows in torch.arange(40).split(3)
        ]
    assert whole == pytest.approx(sum(parts) / 40) and whole == pytest.approx(3 * 2, rel=0.1)


@pytest.mark.usefixtures("blank_charts")
def test_fine_tuning_on_regret_lowers_it_with_states_from_training_days_only(cli, monkeypatch):
    made, states_of = [], decision_loss._states

    def once(simulation):  # both runs on regret would simulate the same day
        made[:] = made or [states_of(simulation)]
        return made[0]

    monkeypatch.setattr(decision_loss, "_states", once)
    assert cli(*TRAIN, "trainer.max_epochs=1", "follow=false", "out=start").status == 0
    tune = (*TRAIN, "checkpoint=start/model.ckpt", "loss=decision", "trainer.monitor=regret")
    tune += (
        "loss.decision.days=1",
        "loss.decision.weight=30",
        "loss.decision.windows=64",
        "sim.max_pickup_time=60",
        "sim.fleet=60",
    )
    regrets = []
    for epochs in (0, 3):
        assert cli(*tune, f"trainer.max_epochs={epochs}", f"out={epochs}").status == 0
        regrets.append(json.loads(Path(f"{epochs}/metrics.json").read_text())["test"]["regret"])
    assert 0 < regrets[1] < 0.8 * regrets[0]
    validation_start = 1_711_944_000 + 7 * DAY
    assert made[0][0].times.max() < validation_start
    assert any("val/regret" in path.read_text() for path in Path("3").rglob("*.csv"))


@pytest.mark.usefixtures("blank_charts")
def test_the_supply_aware_loss_works_on_coarser_bins(cli):
    words = ("loss=decision", "loss.decision.model=supply_aware", "loss.decision.days=1")
    words += ("data.interval=15min", "loss.decision.windows=8", "loss.decision.samples=2")
    assert cli(*TRAIN, *words, "trainer.max_epochs=1", "out=run").status == 0
    assert json.loads(Path("run/metrics.json").read_text())["test"]["regret"] > 0
