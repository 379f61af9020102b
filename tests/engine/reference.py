"""Exact posteriors by brute force, in plain NumPy and SciPy, on the raw rows. It shares no code with the engine."""

from itertools import combinations, product
from math import comb

import numpy as np
import pandas as pd
from scipy import integrate, linalg, special, stats

LOG_VARIANCES = np.linspace(-9, 9, 361)


def small_table(seed=3, n=24):
    """Three correlated numbers and a category, with effects weak enough to leave real doubt."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, 3)) + 0.7 * rng.standard_normal((n, 1))
    group = np.resize(["p", "q", "r"], n)
    y = 1 + 0.6 * x[:, 0] - 0.35 * x[:, 1] + 0.7 * (group == "q") + rng.standard_normal(n)
    return pd.DataFrame({"a": x[:, 0] + 1, "b": 2 * x[:, 1], "c": x[:, 2] - 1, "group": group, "y": y})


def columns_of(table, term):
    """A category becomes the corners of a regular simplex with sides of 1."""
    if ":" in term:
        return table[term.split(":")].prod(axis=1).to_numpy()[:, None]
    if table[term].dtype.kind == "f":
        return table[[term]].to_numpy()
    dummies = pd.get_dummies(table[term]).to_numpy(float)
    return dummies @ linalg.null_space(np.ones((1, dummies.shape[1]))) / np.sqrt(2)


def for_term(value, term, rest=None):
    if isinstance(value, dict):
        return value.get(term, value.get("*", rest))
    return rest if value is None else value


def model_prior(terms, settings):
    """The probability of each allowed model, keyed by its terms."""
    spec, always = settings.get("model_prior", {}), settings.get("always", [])
    needs = {term: set(settings.get("requires", {}).get(term, [])) for term in terms}
    for term in terms:
        needs[term] |= set(term.split(":")) if ":" in term and settings.get("heredity", True) else set()
    free, weights = [term for term in terms if term not in always], {}
    for flags in product([False, True], repeat=len(free)):
        model = tuple(term for term in terms if term in always or flags[free.index(term)])
        size, weight = sum(flags), 1.0
        if spec.get("kind") == "beta_binomial":
            weight = special.beta(spec["a"] + size, spec["b"] + len(free) - size)
        elif spec.get("kind") == "size_weights":
            weight = [*spec["weights"], *[0] * len(free)][size] / comb(len(free), size)
        elif spec.get("kind") == "geometric":
            weight = spec["ratio"] ** size
        else:
            for term, is_in in zip(free, flags, strict=True):
                p = spec["expected_size"] / len(free) if "expected_size" in spec else for_term(spec.get("p"), term, 0.5)
                if not spec.get("conditional") or needs[term] <= set(model):
                    weight *= p if is_in else 1 - p
        if weight and all(needs[term] <= set(model) for term in model):
            weights[model] = weight
    return pd.Series(list(weights.values()), pd.Index(weights, tupleize_cols=False)) / sum(weights.values())


class Reference:
    """`settings` are an analysis file's keys. Normal priors must be in raw units."""

    def __init__(self, table, terms, settings):
        self.terms, self.settings, self.prior = terms, settings, settings["prior"]
        blocks = [columns_of(table, term) for term in terms]
        self.owner = [term for term, block in zip(terms, blocks, strict=True) for _ in block.T]
        self.x, self.y = np.hstack(blocks), table["y"].to_numpy()
        self.base = np.hstack([np.ones((len(table), 1)), *(columns_of(table, c) for c in settings.get("controls", []))])
        self.model_prior = model_prior(terms, settings)
        self.log_evidence = self.model_prior.index.map(self._log_evidence).to_numpy(float)
        self.models = (
            self.model_prior * special.softmax(self.log_evidence + np.log(self.model_prior)) / self.model_prior
        )
        self.inclusion = np.array([self.models[[term in m for m in self.models.index]].sum() for term in terms])

    def _log_evidence(self, model):
        chosen, noise = np.isin(self.owner, model), self.settings.get("noise", {})
        size = len(model) - len(self.settings.get("always", []))
        nu, guess = (np.atleast_1d(noise.get(*key))[: size + 1][-1] for key in (("nu", 0), ("lambda", 1.0)))
        if self.prior["kind"] in ("normal_mixture", "spike_slab"):
            return self._normal(chosen, nu, guess)
        return self._intrinsic(chosen) if self.prior["kind"] == "intrinsic" else self._by_g(chosen, nu, guess)

    def _setting(self, key, rest=None):
        return np.array([for_term(self.prior.get(key), term, rest) for term in self.owner], dtype=float)

    def _normal(self, chosen, nu, guess):
        if self.prior["kind"] == "normal_mixture":
            sd = self._setting("tau") * np.where(chosen, self._setting("c"), 1)
        else:
            sd = self._setting("sd") * chosen
        mean, correlation = self._setting("mean", 0) * chosen, self.prior.get("correlation", np.eye(len(sd)))
        if isinstance(correlation, str):
            inverse = np.linalg.inv(np.cov(self.x.T))
            correlation = inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
        covariance, intercept_sd = np.outer(sd, sd) * correlation, self.settings.get("intercept_sd")
        flat = self.base[:, 1:] if intercept_sd else self.base
        keep = linalg.null_space(flat.T) if flat.size else np.eye(len(self.y))
        sizes, axes = np.linalg.eigh(keep.T @ (self.x @ covariance @ self.x.T + (intercept_sd or 0) ** 2) @ keep)
        gap, variances = axes.T @ keep.T @ (self.y - self.x @ mean), np.exp(LOG_VARIANCES)[:, None] + sizes
        log_joint = -0.5 * (np.log(variances) + gap**2 / variances).sum(axis=1)
        if nu:
            log_joint += stats.invgamma.logpdf(np.exp(LOG_VARIANCES), nu / 2, scale=nu * guess / 2) + LOG_VARIANCES
        lower, upper = self._setting("lower", -np.inf), self._setting("upper", np.inf)
        if (cut := chosen & (np.isfinite(lower) | np.isfinite(upper))).any():
            link = (covariance @ self.x.T @ keep @ axes)[cut]
            log_joint[log_joint < log_joint.max() - 12] = -np.inf
            for node in np.flatnonzero(np.isfinite(log_joint)):
                gain = link / variances[node]
                posterior = stats.multivariate_normal(mean[cut] + gain @ gap, covariance[cut][:, cut] - gain @ link.T)
                log_joint[node] += np.log(max(_mass(posterior, lower[cut], upper[cut]), 1e-300))
            slab = stats.norm(mean[cut], sd[cut])
            log_joint -= np.log(slab.cdf(upper[cut]) - slab.cdf(lower[cut])).sum()
        return special.logsumexp(log_joint) + np.log(LOG_VARIANCES[1] - LOG_VARIANCES[0])

    def _residual(self, chosen):
        x = np.hstack([self.base, self.x[:, chosen]])
        return ((self.y - x @ np.linalg.lstsq(x, self.y)[0]) ** 2).sum()

    def _by_g(self, chosen, nu, guess):
        n, k, kind, a = len(self.y), chosen.sum(), self.prior["kind"], self.prior.get("a", 3)
        residual, total = self._residual(chosen), self._residual(chosen & False)
        if kind == "bic":
            return -(n * np.log(residual) + k * np.log(n)) / 2
        dof = n - self.base.shape[1] + nu

        def given(g):
            squares = nu * guess + (total + g * residual) / (1 + g)
            return (1 + g) ** (-k / 2) * (squares / total) ** (-dof / 2) * guess ** (nu / 2)

        if kind == "g_prior":
            return np.log(given(n if self.prior["g"] == "n" else self.prior["g"]))
        density = {
            "hyper_g": lambda g: (1 + g) ** (-a / 2),
            "hyper_g_n": lambda g: (1 + g / n) ** (-a / 2),
            "zellner_siow": lambda g: g**-1.5 * np.exp(-n / 2 / g),
            "robust": lambda g: (1 + g) ** -1.5,
        }[kind]
        least = (n + 1) / (k + self.base.shape[1]) - 1 if kind == "robust" else 0

        def over_g(function):
            return integrate.quad(lambda t: function(least + np.exp(t)) * np.exp(t), -40, 80, points=[0, 5], limit=200)[
                0
            ]

        return np.log(over_g(lambda g: given(g) * density(g)) / over_g(density))

    def _intrinsic(self, chosen):
        """Casella & Moreno's equation 5, with its n by n matrices."""
        if chosen.all():
            return 0.0
        full, own = np.hstack([self.base, self.x]), np.hstack([self.base, self.x[:, chosen]])
        (n, k), power = full.shape, (len(full) - own.shape[1] + 1) / 2
        training = n / (k + 1) * np.linalg.inv(full.T @ full)
        if self.prior["training"] == "average":
            samples = [full[list(rows)] for rows in combinations(range(n), k + 1)]
            training = np.mean([np.linalg.inv(z.T @ z) for z in samples if np.linalg.matrix_rank(z) == k], axis=0)

        def integrand(angle):
            inverse = np.linalg.inv(np.sin(angle) ** 2 * np.eye(n) + full @ training @ full.T)
            a, pulled = own.T @ inverse @ own, own.T @ inverse @ self.y
            e = self.y @ inverse @ self.y - pulled @ np.linalg.solve(a, pulled)
            return np.sqrt(np.linalg.det(inverse) / np.linalg.det(a)) * (self._residual(chosen) / e) ** power

        area = integrate.quad(integrand, 1e-3, np.pi / 2, epsabs=0)[0]
        return -np.log(np.sqrt(np.linalg.det(own.T @ own)) * area)


def _mass(normal, lower, upper):
    return normal.cdf(upper, lower_limit=lower)


def errors_apart(posterior, reference):
    """The largest gap in inclusion, in Monte Carlo standard errors."""
    found = posterior.inclusion.loc[reference.terms]
    return (np.abs(found["probability"] - reference.inclusion) / (found["mcse"] + 1e-7)).max()
