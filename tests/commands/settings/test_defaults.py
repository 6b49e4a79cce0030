"""YAML and Python have the same keys, defaults and ranges."""

import inspect
from dataclasses import fields, is_dataclass

import hydra
import pytest

import fleetcast
from fleetcast import InputError
from fleetcast.commands.cli.library import choices
from fleetcast.commands.settings.config import defaults_of, fields_of, plain
from fleetcast.commands.settings.data import data_settings
from fleetcast.commands.settings.models import default_forecaster
from fleetcast.commands.settings.policies import choice_from, settings_of
from fleetcast.domain.checks import build
from fleetcast.models import Ensemble, Stid
from fleetcast.models.forecaster import MODELS
from fleetcast.models.training.loop import Training
from fleetcast.models.training.losses import Loss
from fleetcast.optim import Robust
from fleetcast.optim.rebalancing.policy import POLICIES
from fleetcast.workflows import keys
from fleetcast.workflows.data_settings import KEYS, DataSettings
from fleetcast.workflows.dial_a_ride.settings import DialARideSettings
from fleetcast.workflows.feeders.settings import FeederSettings
from fleetcast.workflows.flexbus.settings import FlexbusSettings
from fleetcast.workflows.forecasting.decision_loss import DecisionLoss
from fleetcast.workflows.simulation.days import SimSettings
from fleetcast.workflows.speeds.fit import SpeedSettings
from fleetcast.workflows.transit.line_supply import LineSource
from fleetcast.workflows.transit.routes import RouteSettings
from fleetcast.workflows.transit.timetable import TimetableSettings
from fleetcast.workflows.tuning.space import SPACES, search_space


def settings(made):
    if isinstance(made, dict):
        return {key: settings(item) for key, item in made.items() if item is not None}
    if not is_dataclass(made):
        return made
    return type(made), settings({f.name: getattr(made, f.name) for f in fields(made) if f.init})


def composed(verb):
    with hydra.initialize_config_module("fleetcast.conf", version_base="1.3"):
        return hydra.compose(verb)


def test_models_and_policies():
    assert (MODELS.names(), POLICIES.names()) == (choices("model"), choices("optim"))
    for name in choices("model"):
        assert settings(default_forecaster(name)) == settings(made := MODELS.named(name))
        assert MODELS.name_of(made) == name
    for name in choices("optim"):
        assert settings(choice_from(settings_of(name)).policy) == settings(POLICIES.named(name))


@pytest.mark.parametrize(
    ("kind", "section"),
    [
        (SimSettings, plain(defaults_of("sim", "default"))),
        (SpeedSettings, fields_of(SpeedSettings, composed("speeds"))),
        (Training, plain(defaults_of("trainer", "cpu"))),
        (Loss, plain(defaults_of("loss", "error"))),
        (DecisionLoss, plain(defaults_of("loss", "decision"))["decision"]),
        (RouteSettings, fields_of(RouteSettings, composed("routes"))),
        (TimetableSettings, fields_of(TimetableSettings, composed("timetable"))),
        (DialARideSettings, fields_of(DialARideSettings, composed("dialaride"))),
        (FlexbusSettings, fields_of(FlexbusSettings, composed("flexbus"))),
        (FeederSettings, fields_of(FeederSettings, composed("feeders"))),
    ],
)
def test_other_settings(kind, section):
    assert section and settings(build(kind, section, "")) == settings(kind())


@pytest.mark.parametrize("source", choices("data"))
def test_data(source):
    section = defaults_of("data", source)
    theirs, ours = data_settings(section), DataSettings.of(source)
    assert set(section) - {"source"} <= KEYS[source]
    assert (theirs.series, theirs.tlc) == (ours.series, ours.tlc)
    assert settings(theirs.reader()) == settings(ours.reader())
    if source == "demo":
        assert str(fleetcast.load_data(**theirs.given)) == str(fleetcast.load_data())
    else:
        assert theirs.files == ours.files


def test_tuning():
    cfg, ours = plain(composed("tune")), inspect.signature(fleetcast.tune).parameters
    for key in ("trials", "timeout", "workers", "prune", "seed"):
        assert cfg[key] == ours[key].default
    assert sorted([*SPACES, "none"]) == choices("search")
    for name, space in SPACES.items():
        assert [*search_space(plain(defaults_of("search", name))).items()] == [
            *search_space(space).items()
        ]


def test_editors_know_every_key():
    assert set(keys.DataKeys.__annotations__) == set().union(*KEYS.values())
    for typed, kind in (
        (keys.SimKeys, SimSettings),
        (keys.SpeedKeys, SpeedSettings),
        (keys.RouteKeys, RouteSettings),
        (keys.FlexbusKeys, FlexbusSettings),
        (keys.FeederKeys, FeederSettings),
        (keys.LineKeys, LineSource),
        (keys.TimetableKeys, TimetableSettings),
    ):
        assert set(typed.__annotations__) == {each.name for each in fields(kind)}
    by_position = {"bookings", "vehicles"}
    assert {*keys.DialARideKeys.__annotations__, *by_position} == {*vars(DialARideSettings())}


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        (Stid, "hidden", 0),
        (Stid, "output", "gaussian"),
        (Stid, "learning_rate", float("nan")),
        (Ensemble, "members", {}),
        (Robust, "rho", -1),
        (Training, "patience", 0),
    ],
)
def test_ranges_hold_from_python_also_for_a_later_change(kind, key, value):
    with pytest.raises(InputError, match=f"{key}=.* cannot be used"):
        kind(**{key: value})
    with pytest.raises(InputError, match=f"{key}=.* cannot be used"):
        setattr(kind(), key, value)
