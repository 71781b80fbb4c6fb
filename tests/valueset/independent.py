"""Likelihoods worked out from Norway.csv itself, with none of the project's code, and xlogit's fit
of a simulated survey."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, special

NORWAYS_PUBLISHED = np.array([0.20516, 0.20583, 0.17913, 0.3909, 0.47233, 0.15219, 0.31705, 0.7746])
"""Five dimensions, and levels 2 to 4."""
ADDITIVE = [f"{code}{level}" for code in ("mo", "sc", "ua", "pd", "ad") for level in range(2, 6)]


def mult8(terms, levels):
    return np.array([0, *terms[5:8], 1])[levels] @ terms[:5]


def add20(terms, levels):
    return np.pad(np.reshape(terms, (5, 4)), ((0, 0), (1, 0)))[range(5), levels].sum(axis=1)


def furthest_from_published(terms):
    every = np.array(list(product(range(5), repeat=5)))
    return np.abs(mult8(terms, every) - mult8(NORWAYS_PUBLISHED, every)).max()


class Norway:
    def __init__(self, file):
        rows = pd.read_csv(file)
        ctto, dce = rows[rows["method"] == "TTO"], rows[rows["method"] == "DCE"]
        self.valued, self.a, self.b = (
            np.array([[int(digit) - 1 for digit in str(state)] for state in states])
            for states in (ctto["state_B"], dce["state_A"], dce["state_B"])
        )
        self.values = (1 - ctto["value"]).round(2).to_numpy()
        self.sides = np.where(dce["value"] == 1, 1, -1)
        self.weights = rows.groupby("id")["wt"].first()
        self.valuer, self.chooser = (self.weights.index.get_indexer(t["id"]) for t in (ctto, dce))
        self.is_worst = (ctto["state_B"] == 55555).to_numpy()
        self.low, self.high = self._englands_bounds()

    def england(self, terms):
        """Sections 3.2 to 3.4 of the paper, unweighted. The data has no ages."""
        losses, logs = terms[ADDITIVE].to_numpy(float), []
        for group in (1, 2, 3):
            mean = 1 - terms.get(f"slope_group{group}", 1) * add20(losses, self.valued)
            sd = np.exp(terms[f"log_sd_group{group}"])
            low, high = (self.low - mean) / sd, (self.high - mean) / sd
            upper_tail = special.ndtr(-low) - special.ndtr(-high)
            chance = np.where(low > 0, upper_tail, special.ndtr(high) - special.ndtr(low))
            own = np.bincount(self.valuer, np.log(chance.clip(min=1e-300)))
            logs.append(np.log(terms[f"share_group{group}"]) + own)
        gain = add20(losses, self.b) - add20(losses, self.a)
        odds = terms["dce_constant"] + terms["dce_scale"] * gain
        return special.logsumexp(logs, axis=0).sum() + special.log_expit(self.sides * odds).sum()

    def climb_england(self):
        """The highest log-likelihood from a start that owes nothing to our fit, and its 55555."""
        others = ["dce_constant", "dce_scale", "slope_group2", "slope_group3"]
        others += [f"{term}_group{n}" for term in ("log_sd", "share") for n in (1, 2, 3)]

        def terms_at(point):
            # The paper keeps logical order by adding a square for each level.
            losses = (point[:20].reshape(5, 4) ** 2).cumsum(axis=1).ravel()
            shares = special.softmax([0, *point[27:]])
            rest = [point[20], *np.exp(point[21:24]), *point[24:27], *shares]
            return pd.Series([*losses, *rest], ADDITIVE + others)

        start = [*[0.18] * 20, 0, *np.log([10, 2, 4]), -1.5, -1.2, -0.7, 0, 0]
        found = optimize.minimize(lambda point: -self.england(terms_at(point)), start)
        terms = terms_at(found.x)
        mean_slope = terms[others[-3:]] @ np.array([1, *terms[others[2:4]]])
        return -found.fun, 1 - mean_slope * terms[ADDITIVE[3::4]].sum()

    def censored_hybrid(self, spread, nodes, *, weighted=True):
        """The terms of a hybrid MULT8 with a random intercept, by plain Gauss-Hermite quadrature.
        `spread` names the way in which the error's SD depends on the state."""
        points, shares = np.polynomial.hermite_e.hermegauss(nodes)
        weights = self.weights.to_numpy() if weighted else np.ones(len(self.weights))
        start, sd_of = {
            "form": (
                [-1.7, *[0.3] * 5, 0.4, 0.6, 0.9],
                lambda v, _: np.exp(v[0] + mult8(v[1:], self.valued)),
            ),
            "linear": ([0.1, 0.4], lambda v, loss: np.abs(v[0] + v[1] * loss)),
            "log-linear": ([-1.7, 1], lambda v, loss: np.exp(v[0] + v[1] * loss)),
        }[spread]

        def deviance(terms):
            loss = mult8(terms, self.valued)
            sd = sd_of(terms[10:], loss)[:, None]
            errors = ((1 - self.values - loss)[:, None] - terms[9] * points) / sd
            logs = -(errors**2) / 2 - np.log(sd)
            logs[self.values == -1] = special.log_ndtr(-errors[self.values == -1])
            at_nodes = np.array([np.bincount(self.valuer, column) for column in logs.T])
            of_values = special.logsumexp(at_nodes, axis=0, b=shares[:, None])
            odds = terms[8] * (mult8(terms, self.b) - mult8(terms, self.a))
            return -weights @ of_values - weights[self.chooser] @ special.log_expit(
                self.sides * odds
            )

        even = [*[0.28] * 5, 0.2, 0.4, 0.8]
        return optimize.minimize(deviance, [*even, 6, 0.3, *start], options={"gtol": 0.01}).x[:8]

    def _englands_bounds(self):
        """Sections 2.5 and 3.3.2."""
        values = self.values

        def count(holds):
            return np.bincount(self.valuer, holds)[self.valuer]

        below = count(values < 0)
        stops_at_0 = (below == 0) & (count(values == 0) > 1)
        worst_at_0 = (count(self.is_worst & (values == 0)) > 0) & (below > 1)
        at_0 = (values <= 0) & (stops_at_0 | worst_at_0)
        low = np.where(at_0 | (values == -1), -np.inf, values - 0.025)
        return low, np.select([at_0, values == 1], [0, np.inf], values + 0.025)


def by_xlogit(dummies, chose_a, draws):
    """The mean losses, their SDs and the log-likelihood. `dummies` is by respondent, pair, side and
    term."""
    from xlogit import MixedLogit

    people, pairs, _, terms = dummies.shape
    names, model = [f"x{n}" for n in range(terms)], MixedLogit()
    model.fit(
        X=dummies.reshape(-1, terms),
        y=np.stack([chose_a, ~chose_a], axis=-1).ravel().astype(int),
        varnames=names,
        alts=np.tile([0, 1], people * pairs),
        ids=np.repeat(np.arange(people * pairs), 2),
        panels=np.repeat(np.arange(people), 2 * pairs),
        randvars=dict.fromkeys(names, "n"),
        n_draws=draws,
        skip_std_errs=True,
        verbose=0,
    )
    assert model.convergence
    return -model.coeff_[:terms], np.abs(model.coeff_[terms:]), model.loglikelihood
