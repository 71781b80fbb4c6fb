"""What could explain the gap between a declared model and Norway's published value set. The fits
are independent of the project's own."""

from tests.benchmarks.measuring import NORWAY, WITHOUT_NORWAY, header, row
from tests.valueset.independent import Norway, furthest_from_published

TRIED = [
    *((spread, 20, True) for spread in ("form", "log-linear", "linear")),
    ("form", 20, False),
    *(("form", nodes, True) for nodes in (12, 10, 9, 8, 7, 6)),
    *((spread, 8, True) for spread in ("log-linear", "linear")),
]


def run():
    if not NORWAY:
        print(WITHOUT_NORWAY)
        return
    data = Norway(NORWAY)
    header("The error's SD", "Fixed nodes", "Weighted", "55555", "Furthest from the published")
    for spread, nodes, weighted in TRIED:
        terms = data.censored_hybrid(spread, nodes, weighted=weighted)
        figures = (1 - terms[:5].sum(), furthest_from_published(terms))
        row(spread, nodes, "yes" if weighted else "no", *(f"{figure:.3f}" for figure in figures))
