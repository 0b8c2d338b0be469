"""A small residual encoder with a feature pyramid, which gives each 0.4 m cell three logits."""

import torch
from torch import nn
from torch.nn.functional import interpolate, pixel_shuffle, relu


def _convolution(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False),
        nn.BatchNorm2d(outputs),
    )


class Stage(nn.Module):
    """Halves the resolution, then applies one residual block."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.halve = _convolution(inputs, outputs, stride=2)
        self.first, self.second = _convolution(outputs, outputs), _convolution(outputs, outputs)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        features = relu(self.halve(features), inplace=True)
        return relu(features + self.second(relu(self.first(features), inplace=True)), inplace=True)


class Segmenter(nn.Module):
    """From (images, rows, columns, 3) RGB between 0 and 1 to (images, 3, rows / 2, columns / 2).

    The three are modules, dormers, and fittings: windows and chimneys. Rows and columns are
    multiples of 16.
    """

    def __init__(self) -> None:
        super().__init__()
        self.stem = _convolution(3, 16, size=4, stride=2)
        self.fine, self.middle, self.coarse = Stage(16, 32), Stage(32, 48), Stage(48, 64)
        self.from_coarse, self.from_middle = _convolution(64, 48, 1), _convolution(48, 32, 1)
        self.merge = _convolution(32, 32)
        self.head = nn.Conv2d(32, 3 * 4, 1)
        nn.init.constant_(self.head.bias, -2.0)

    def forward(self, rgb: torch.Tensor) -> torch.Tensor:
        # In logarithms, the frames of black modules stand out as well as those of blue ones.
        light = 2 * torch.log(rgb.permute(0, 3, 1, 2) + 0.1) + 1.5
        fine = self.fine(relu(self.stem(light), inplace=True))
        middle = self.middle(fine)
        middle = relu(middle + _doubled(self.from_coarse(self.coarse(middle))))
        fine = fine + _doubled(self.from_middle(middle))
        return pixel_shuffle(self.head(relu(self.merge(fine))), 2)


def _doubled(features: torch.Tensor) -> torch.Tensor:
    return interpolate(features, scale_factor=2.0, mode="nearest")
