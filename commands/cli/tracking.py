"""Where a run's curves, metrics and charts are recorded."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from pytorch_lightning.loggers import CSVLogger, Logger, WandbLogger

from fleetcast.domain.errors import InputError
from fleetcast.report.sections import Chart, Section


@dataclass(frozen=True)
class Tracking:
    """The `logger` settings. All but `kind` are for wandb."""

    kind: Literal["none", "csv", "wandb"] = "csv"
    project: str = "fleetcast"
    entity: str | None = None
    group: str | None = None
    tags: tuple[str, ...] = ()
    mode: Literal["online", "offline", "disabled"] = "online"

    @contextmanager
    def started(
        self, out: Path, config: dict[str, Any], name: str | None = None
    ) -> Iterator[Logger | None]:
        """One run's logger. A wandb run ends with the block, so a sweep's jobs stay apart."""
        if self.kind != "wandb":
            yield CSVLogger(out, name="logs", version=name) if self.kind == "csv" else None
            return
        import wandb

        sweep = HydraConfig.initialized() and HydraConfig.get().mode == RunMode.MULTIRUN
        folder = out.resolve().parent.name if sweep else out.resolve().name
        try:
            run = wandb.init(
                project=self.project,
                entity=self.entity,
                name=f"{folder}/{name or out.name}" if sweep or name else folder,
                group=self.group or (folder if sweep or name else None),
                tags=self.tags,
                mode=self.mode,
                dir=out,
                config=config,
                reinit="finish_previous",
            )
        except wandb.Error as error:
            mend = "Run `wandb login`, or add logger.mode=offline."
            raise InputError(f"wandb did not start ({error})", mend=mend) from None
        with run:
            yield WandbLogger(experiment=run, save_dir=out)


def record(
    logger: Logger | None, metrics: Mapping[str, float], sections: Sequence[Section] = ()
) -> None:
    """Add a run's final figures, and on wandb its charts."""
    if logger is None:
        return
    logger.log_metrics(dict(metrics))
    if isinstance(logger, WandbLogger):
        from PIL import Image

        for section in sections:
            if charts := [part for part in section.parts if isinstance(part, Chart)]:
                images = [Image.open(io.BytesIO(chart.png)) for chart in charts]
                captions = [chart.caption for chart in charts]
                logger.log_image(f"charts/{section.title}", images, caption=captions)
    logger.save()
