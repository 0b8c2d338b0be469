"""The two charts from which the number of clusters is judged (Fath 2018, Figs. 6.20 and 6.21)."""

from pathlib import Path

import numpy as np
from scipy.cluster import hierarchy

from citysun.upscale.clustering import Typology
from citysun.upscale.figures import BLUE, GREY, ORANGE, figure

_LEAVES = 40


def elbow(typology: Typology, path: Path) -> None:
    counts = np.arange(len(typology.squares)) + 1
    with figure(path, 7, 4.2) as drawing:
        axes = drawing.subplots()
        axes.plot(counts, typology.squares, "o-", color=BLUE)
        axes.axvline(typology.clusters, color=ORANGE, label=f"{typology.clusters} types")
        axes.set(xticks=counts, xlabel="Clusters", ylim=(0, None))
        axes.set_title("Sum of squared z-scores within the clusters")
        axes.grid(axis="y")
        axes.legend()


def dendrogram(typology: Typology, path: Path) -> None:
    """The last mergers. Each leaf shows how many rows it holds, and each branch its type."""
    tree, rows = typology.tree, len(typology.tree) + 1
    size, kind = [1] * rows, typology.leaf_types.tolist()
    for left, right, _, count in tree.astype(int):
        size.append(count)
        kind.append(kind[left] if kind[left] == kind[right] else 0)
    heights = np.append(0, tree[:, 2])[::-1]
    with figure(path, 10, 4.8) as drawing:
        axes = drawing.subplots()
        drawn = hierarchy.dendrogram(
            tree,
            max(_LEAVES, typology.clusters),
            truncate_mode="lastp",
            leaf_label_func=lambda node: str(size[node]),
            link_color_func=lambda node: f"C{(kind[node] - 1) % 10}" if kind[node] else GREY,
            leaf_rotation=90,
            leaf_font_size=9,
            ax=axes,
        )
        for label, node in zip(axes.get_xticklabels(), drawn["leaves"], strict=True):
            label.set_color(f"C{(kind[node] - 1) % 10}")
        for number in range(min(typology.clusters, 10)):
            axes.plot([], [], color=f"C{number}", label=f"Type {number + 1}")
        cut = heights[typology.clusters - 2 : typology.clusters].mean()
        axes.axhline(cut, color=GREY, linestyle=":")
        axes.set(title=f"Ward clustering of {rows:,} rows", xlabel="Rows", ylabel="Ward distance")
        drawing.legend(loc="outside right upper")
