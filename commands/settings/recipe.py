"""The `model`, `loss`, `trainer` and `sim` groups together, as `train` and `tune` take them."""

from omegaconf import DictConfig

from fleetcast.commands.cli.job import Job
from fleetcast.commands.settings.config import name_of, plain
from fleetcast.commands.settings.models import forecaster_from
from fleetcast.commands.settings.policies import PolicyKeys
from fleetcast.domain.checks import checked
from fleetcast.workflows.forecasting.recipe import Recipe


def recipe_from(cfg: DictConfig, job: Job) -> Recipe:
    loss = plain(cfg.loss)
    if isinstance(decision := loss.get("decision"), dict):
        name = checked(decision.get("model", "mivr"), str, "loss.decision.model")
        decision["model"] = PolicyKeys(cfg, job).choice(name)
    recipe = Recipe.of(
        forecaster_from(cfg.model),
        seed=cfg.seed,
        loss=loss,
        checkpoint=checked(cfg.get("checkpoint"), str | None, "checkpoint"),
        sim=plain(cfg.sim),
        keys=plain(cfg.trainer),
        follow=cfg.get("follow"),
        learn_validation=cfg.get("learn_validation", False),
        refit=cfg.get("refit", False),
    )
    if recipe.start is None:
        recipe.name = name_of("model", cfg, job) or recipe.name
    return recipe
