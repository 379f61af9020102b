"""Why a sampler mixes slowly, and which samplers avoid it."""

from dataclasses import replace

from varsel_engine import Analysis, NormalMixture, Posterior, Pseudoprior, SpikeSlab
from varsel_engine.studies.comparison import exact_twin
from varsel_ui.charts.chains import running_chart
from varsel_ui.charts.lessons import with_exact_line
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Quantity, Question, Results, Values
from varsel_ui.views.learn.questions import first_below, last_above, run_quantity
from varsel_ui.views.learn.views import reliability_warnings

_MONEY, _DRAWS = 0, 2_000


def _runs(base: Analysis, methods: dict[str, str]) -> dict[str, Analysis]:
    sampled = {title: replace(base, method=method, draws=_DRAWS) for title, method in methods.items()}
    return {"exact": exact_twin(base)} | sampled


def _described(title: str, run: Posterior) -> str:
    chains = run.estimate.chains
    assert chains is not None
    found = chains.inclusion[:, _MONEY]
    return (
        f"{title} switched money in or out **{chains.switches[:, _MONEY].sum():,}** times in four chains of "
        f"{run.draws:,} draws. The chains' answers run from {found.min():.2f} to {found.max():.2f}."
    )


def _view(values: Values, results: Results) -> LessonView:
    exact = float(results["exact"].estimate.inclusion[_MONEY])
    runs = {title: run for title, run in results.items() if title != "exact"}
    panels = [
        Chart(f"{title}: is money in? (exact {exact:.2f})", with_exact_line(running_chart(chains, _MONEY), exact))
        for title, run in runs.items()
        if (chains := run.estimate.chains)
    ]
    remarks = [_described(title, run) for title, run in runs.items()]
    return LessonView(panels, remarks, warnings=reliability_warnings(results))


def _switches(title: str) -> Quantity:
    def count(run: Posterior) -> int:
        assert run.estimate.chains is not None
        return int(run.estimate.chains.switches[:, _MONEY].sum())

    return run_quantity(f"the number of switches by {title}", count, 0, title)


NARROW_SPIKE = Lesson(
    "narrow-spike",
    "Why a narrow spike freezes SSVS",
    "If the spike stands for zero, why not make it as narrow as we can?",
    r"""SSVS draws $\beta$ given the switch $\gamma$, then $\gamma$ given $\beta$.

Off, $\beta$ is held inside the spike, where the odds of switching on are about $1/c$. On, $\beta$ seldom lands in so
narrow a spike.

The slab stays at $c\tau = 5$ standard errors. The collapsed sampler integrates $\beta$ out, so nothing holds $\gamma$
back. Each line is one chain.""",
    [Control("c", "Slab-to-spike ratio, c", (10, 30, 100, 300, 1_000, 3_000, 10_000, 100_000), 1_000)],
    lambda values: _runs(
        Analysis("happiness ~ .", sample="happiness", prior=NormalMixture(5 / values["c"], values["c"])),
        {"SSVS": "ssvs", "Collapsed Gibbs": "collapsed"},
    ),
    _view,
    "Go from c = 10 to 100,000. The exact answer hardly changes, but SSVS stops moving. A frozen chain draws a "
    "smooth, flat line, so only chains from different starts give it away.",
    [
        Question(
            "What is the largest c at which SSVS still switches money more than 100 times?",
            "c",
            _switches("SSVS"),
            last_above(100),
        ),
        Question(
            "What is the smallest c at which it is all but frozen, with fewer than 10 switches?",
            "c",
            _switches("SSVS"),
            first_below(10),
        ),
    ],
    opens=lambda values: "SSVS",
)


def _waiting(values: Values) -> dict[str, Analysis]:
    pseudoprior = Pseudoprior(values["shift"], values["width"])
    base = Analysis("happiness ~ .", sample="happiness", prior=SpikeSlab(1), pseudoprior=pseudoprior)
    return _runs(base, {"GVS": "gvs", "Carlin–Chib": "carlin_chib"})


PSEUDOPRIORS = Lesson(
    "pseudopriors",
    "Good and bad pseudopriors",
    "While a term is out of the model, where should its coefficient wait?",
    r"""While its term is out, the data say nothing of $\beta$. Gibbs variable selection (GVS) and Carlin–Chib then draw
it from a *pseudoprior*:

$\beta \mid \text{out} \sim N\big(m + d\,s,\ (w\,s)^2\big)$

A pilot run gives the mean $m$ and standard deviation $s$. The term can return only when this draw suits the data.
Each line is one chain.""",
    [
        Control("shift", "Distance from the pilot's mean, d", (0, 1, 2, 3, 4, 6, 10), 0),
        Control("width", "Width, in multiples of the pilot's, w", (0.001, 0.01, 0.1, 1, 10, 100, 1_000), 1),
    ],
    _waiting,
    _view,
    "Move the pseudoprior away, then make it too wide or too narrow. The exact answer never changes, but both samplers "
    "stop moving. Kuo & Mallick use the slab itself here, so a vague slab does the same to their sampler.",
    [
        Question(
            "How far off must the pseudoprior be for GVS to switch money fewer than 100 times?",
            "shift",
            _switches("GVS"),
            first_below(100),
        ),
        Question(
            "And for Carlin–Chib, which needs all of a model's draws to suit at once?",
            "shift",
            _switches("Carlin–Chib"),
            first_below(100),
        ),
        Question(
            "What is the widest pseudoprior under which GVS still switches money more than 500 times?",
            "width",
            _switches("GVS"),
            last_above(500),
        ),
    ],
    opens=lambda values: "GVS",
)
