"""The README's chart."""

from matplotlib import rc_context
from matplotlib.figure import Figure


def draw(rates, conditions, path):
    names = sorted(rates, key=rates.get)
    figure = Figure(figsize=(7, 2.1), layout="constrained", facecolor="white")
    axes = figure.subplots()
    colors = ["#2457c5" if name.startswith("run") else "#9aa7b8" for name in names]
    bars = axes.barh(names, [rates[name] / 1e6 for name in names], color=colors, height=0.65)
    axes.bar_label(bars, fmt="%.2f", padding=4)
    axes.set_title(f"Million orders a second ({conditions})", loc="left", fontsize=10)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.set_xticks([])
    axes.tick_params(left=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "fixed"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
