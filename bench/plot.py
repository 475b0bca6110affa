"""The plot of the performance page."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from page import duration
from programs import Case, Timing
from timings import Contest

STYLES = {
    "GPU": ("mg_gpu, GPU", "#009e73"),
    "cuFFT": ("cuFFT", "#cc79a7"),
    "CPU": ("mg_gpu, CPU", "#0072b2"),
    "ducc0": ("ducc0", "#d55e00"),
    "FFTW": ("FFTW", "#e69f00"),
    "hypre": ("hypre", "#999999"),
}


def draw_contests(axes: Axes, contests: list[Contest]) -> None:
    position, middles, bars = 0, [], {}
    for contest in contests:
        solvers = [solver for solver in STYLES if solver in contest.timings]
        middles.append(position + (len(solvers) - 1) / 2)
        for solver in solvers:
            label, colour = STYLES[solver]
            bars[label] = axes.barh(position, contest.seconds(solver), color=colour)
            axes.bar_label(bars[label], [duration(contest.seconds(solver))], padding=3, size=8)
            position += 1
        position += 1
    axes.set_yticks(middles, [contest.name.split(" (")[0].replace("`", "") for contest in contests])
    axes.set(xscale="log", xlabel="seconds", title="Time to solve")
    axes.margins(x=0.15, y=0.02)
    axes.invert_yaxis()
    axes.legend(
        bars.values(),
        bars.keys(),
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.12),
        ncols=len(bars),
    )


def draw_sizes(axes: Axes, sizes: dict[Case, Timing]) -> None:
    nanoseconds = [1e9 * timing.solve_s / case.unknowns for case, timing in sizes.items()]
    axes.plot([case.size for case in sizes], nanoseconds, "o-", color=STYLES["CPU"][1])
    axes.set(ylim=(0, 1.3 * max(nanoseconds)), ylabel="ns", title="CPU time per unknown")
    axes.tick_params("x", labelrotation=45)


def draw(path: Path, contests: list[Contest], sizes: dict[Case, Timing]) -> None:
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "mg_gpu"}):
        figure = Figure(figsize=(10, 6), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=[2, 1])
        draw_contests(left, contests)
        draw_sizes(right, sizes)
        figure.savefig(path, metadata={"Date": None, "Creator": None})
