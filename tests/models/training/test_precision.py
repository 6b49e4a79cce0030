import numpy as np
import pytest
import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.plugins import MixedPrecision

from fleetcast.commands.cli.library import choices
from fleetcast.commands.settings.models import default_forecaster
from fleetcast.models.networks.neural import NeuralForecaster
from fleetcast.models.training.loop import OwnTrainer
from fleetcast.models.training.losses import Loss

BRIEFLY = {"limit_train_batches": 2, "limit_val_batches": 1}
CLIP = 1e-3
NETWORKS = [x for x in choices("model") if isinstance(default_forecaster(x), NeuralForecaster)]
CASES = [(name, "point") for name in NETWORKS]
CASES += [("stid", "negative_binomial"), ("stid", "quantiles")]  # all bodies share the outputs


class Steps(Callback):
    """The types that the body gave, and the norms of the gradients that were applied."""

    def on_fit_start(self, trainer, module):
        self.types, self.norms = set(), []
        module.network.body.register_forward_hook(lambda *call: self.types.add(call[-1].dtype))

    def on_train_batch_end(self, trainer, module, *_):
        self.fused = trainer.optimizers[0].defaults["fused"]
        self.norms.append(torch.cat([x.grad.flatten() for x in module.parameters()]).norm().item())


def steps_of(town, training, name="stid", output="point", **keys):
    forecaster, steps = default_forecaster(name), Steps()
    forecaster.output = output
    keys |= {"gradient_clip_val": CLIP, "callbacks": [steps], "options": BRIEFLY}
    forecaster.learn(town.task, training(max_epochs=1, **keys))
    assert all(np.isfinite(x).all() and x.dtype == np.float32 for x in forecaster.weights.values())
    assert steps.norms == pytest.approx([CLIP] * 2, rel=0.01)
    return steps


@pytest.mark.parametrize(("name", "output"), CASES)
def test_every_network_trains_in_bf16_with_clipping(town, training, name, output):
    assert steps_of(town, training, name, output, precision="bf16-mixed").types == {torch.bfloat16}


def test_full_precision_keeps_the_fused_optimiser(town, training):
    assert steps_of(town, training).fused


def test_a_cpu_takes_bf16_for_16_and_says_so(town, training, caplog):
    with caplog.at_level("INFO", "fleetcast"):
        assert steps_of(town, training, precision="16-mixed").types == {torch.bfloat16}
    assert "16-mixed trains as bf16-mixed" in caplog.text


def test_an_lstm_avoids_onednn_where_that_has_no_bf16(town, training, monkeypatch):
    used, forward = [], torch.nn.LSTM.forward
    monkeypatch.setattr(torch.ops.mkldnn, "_is_mkldnn_bf16_supported", lambda: False, raising=False)

    def watched(*given):
        used.append(torch.backends.mkldnn.enabled and torch.backends.mkldnn.is_available())
        return forward(*given)

    monkeypatch.setattr(torch.nn.LSTM, "forward", watched)
    steps_of(town, training, "lstm", precision="bf16-mixed", threads=1)
    assert used and not any(used) and torch.backends.mkldnn.enabled


@pytest.mark.filterwarnings("ignore")
def test_scaled_float16_gradients_are_clipped_as_on_a_gpu(town):
    scaled = MixedPrecision("16-mixed", "cpu", torch.amp.GradScaler("cpu", init_scale=256))
    quiet = dict.fromkeys(("logger", "enable_checkpointing", "enable_progress_bar"), False)
    keys = {"plugins": [scaled], "callbacks": [steps := Steps()], "gradient_clip_val": CLIP}
    trainer = Trainer(accelerator="cpu", max_epochs=1, **keys, **quiet, **BRIEFLY)
    default_forecaster("stid").learn(town.task, OwnTrainer(trainer, Loss()))
    assert steps.types == {torch.float16} and steps.norms == pytest.approx([CLIP] * 2, rel=0.01)
