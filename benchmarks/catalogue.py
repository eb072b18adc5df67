"""The queue error of every model on every real trace, and more of the one that tl.compare picks.

Each figure is from 32 twins, on seeds that neither a fit nor the ranking has used. The loads
0.35, 0.65 and 0.9 are held out: no fit or ranking uses them.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import trafficlab as tl

TWINS, FRESH_SEED, HELD_OUT = 32, 2026, (0.35, 0.65, 0.9)


def line(*cells):
    print(f"| {' | '.join(cells)} |")


def shown(error):
    return f"{error:.2f}" if error < 10 else f"{error:,.0f}"


def main():
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    names, cells, best, held_out = tl.datasets.names(synthetic=False), {}, {}, {}
    with ThreadPoolExecutor(2) as pool:
        for name in names:
            ranking = tl.compare(tl.datasets.load(name))
            scoring = {"seed": FRESH_SEED, "executor": pool}
            for row in ranking.rows:
                error = row.fit and row.fit.queue_error(TWINS, **scoring)
                cells[row.name, name] = shown(error) if error else "fails"
                if row.fit is ranking.best:
                    best[name] = error
                    cells[row.name, name] = f"**{shown(error)}**"
            held_out[name] = ranking.best.queue_error(TWINS, loads=HELD_OUT, **scoring)
    line("model", *names)
    line(*["---"] * (len(names) + 1))
    for family in tl.models.families():
        line(f"`{family.name}`", *(cells.get((family.name, name), "") for name in names))
    line("the pick, at held-out loads", *map(shown, held_out.values()))
    line("the pick's capacity error", *(shown(error.capacity_error) for error in best.values()))
    print(
        f"\nThe picks (bold): median {median(best.values()):.2f}, worst {max(best.values()):.2f}; "
        f"at held-out loads, median {median(held_out.values()):.2f}."
    )


if __name__ == "__main__":
    main()
