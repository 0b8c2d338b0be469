"""Train the network and write it as ONNX: python -m training.train DATA OUT.onnx"""

import argparse
import copy
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import torch
from torch.nn.functional import binary_cross_entropy_with_logits, max_pool2d, softplus

from training.augmentation import PIXEL
from training.batches import SIDE, Batch, Batches
from training.network import Segmenter

_SEED = 2017
_WARM_UP, _COOL_DOWN = 30, 4500  # steps
_CELL = (2 * PIXEL) ** 2  # m²
_SMALLEST_PLANT = round(3 / _CELL)  # cells
_WRONG_LABELS = 0.08  # Bern's register has plants that were built after the flight.


def loss_of(logits: torch.Tensor, batch: Batch, step: int) -> torch.Tensor:
    modules, dormers, fittings, houses = map(torch.from_numpy, batch[1:5])
    masked, equipped = logits[: len(modules), 0], logits[len(modules) :, 0]
    return (
        _mask_loss(masked, modules)
        + _false_plant_loss(masked, modules)
        + _presence_loss(equipped, batch.least_area, step)
        + 0.7 * _mask_loss(logits[: len(houses), 1][houses], dormers[houses])
        + 1.2 * _mask_loss(logits[: len(houses), 2][houses], fittings[houses])
    )


def _mask_loss(logits: torch.Tensor, masks: torch.Tensor) -> torch.Tensor:
    """Cross entropy and Dice."""
    found = logits.sigmoid()
    dice = 1 - (2 * (found * masks).sum() + 1) / (found.sum() + masks.sum() + 1)
    return 4 * binary_cross_entropy_with_logits(logits, masks) + dice


def _false_plant_loss(logits: torch.Tensor, masks: torch.Tensor) -> torch.Tensor:
    """One convincing patch makes a whole roof wrong, however small its share of the cells."""
    near_modules = max_pool2d(masks, 7, 1, 3) > 0
    worst = logits.masked_fill(near_modules, -20).flatten(1).topk(_SMALLEST_PLANT).values
    return 0.9 * softplus(worst.mean(1)).mean()


def _presence_loss(logits: torch.Tensor, areas: Iterable[float], step: int) -> torch.Tensor:
    """Multiple-instance learning: the likeliest cells are modules, and the lesser half is not."""
    ranked = logits.flatten(1).sort(descending=True).values
    best = [cells[: round(area / _CELL)].mean() for cells, area in zip(ranked, areas, strict=True)]
    doubt = _WRONG_LABELS * min(1, step / 1000)  # At first, every plant would pass for wrong.
    present = -torch.log(doubt + (1 - doubt) * torch.stack(best).sigmoid() + 1e-6).mean()
    return 0.7 * present + softplus(ranked[:, ranked.shape[1] // 2 :]).mean()


class Muon(torch.optim.Optimizer):
    """Momentum whose steps are made orthogonal (Jordan et al. 2024), here for convolutions."""

    def __init__(self, filters: list[torch.nn.Parameter], lr: float) -> None:
        super().__init__(filters, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            momentum.mul_(0.9).add_(weight.grad)
            step = _orthogonal((weight.grad + 0.9 * momentum).flatten(1)).view(weight.shape)
            weight.mul_(1 - 0.03 * group["lr"]).sub_(step, alpha=group["lr"])


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """By Newton-Schulz iteration."""
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix


def training(batches: Batches, steps: int) -> Iterator[Segmenter]:
    """The network after every 500 steps, and at the end."""
    network = Segmenter().to(memory_format=torch.channels_last)
    hidden = {
        name: weight
        for name, weight in network.named_parameters()
        if weight.ndim == 4 and not name.startswith("head")
    }
    others = [weight for name, weight in network.named_parameters() if name not in hidden]
    optimisers = Muon(list(hidden.values()), 0.012), torch.optim.Adam(others, 0.004)

    def rate(step: int) -> float:
        return min(step / _WARM_UP, 1, (steps - step) / _COOL_DOWN)

    schedules = [torch.optim.lr_scheduler.LambdaLR(each, rate) for each in optimisers]
    mean_loss = 0.0
    for step in range(1, steps + 1):
        batch = batches.draw()
        loss = loss_of(network(torch.from_numpy(batch.images)), batch, step)
        network.zero_grad()
        loss.backward()
        for each in *optimisers, *schedules:
            each.step()
        mean_loss += loss.item() / 100
        if step % 100 == 0:
            print(f"step {step}: loss {mean_loss:.3f}, {time.process_time():.0f} s", flush=True)
            mean_loss = 0.0
        if step % 500 == 0 or step == steps:
            yield network


def _export(network: Segmenter, path: Path) -> None:
    sizes = {0: "images", 1: "rows", 2: "columns"}
    torch.onnx.export(
        copy.deepcopy(network).eval(),
        (torch.zeros(1, SIDE, SIDE, 3),),
        path,
        input_names=["rgb"],
        output_names=["logits"],
        dynamic_axes={"rgb": sizes, "logits": {0: "images", 2: "cell_rows", 3: "cell_columns"}},
        opset_version=17,
        dynamo=False,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of pv-bern.zip and the other two sets")
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=7000)
    arguments = parser.parse_args()
    torch.manual_seed(_SEED)
    torch.set_num_threads(1)  # Sums then have one order, and a run repeats exactly.
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    for network in training(Batches(arguments.data, _SEED), arguments.steps):
        _export(network, arguments.out)


if __name__ == "__main__":
    main()
