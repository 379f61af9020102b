"""The spike and the slab: where they cross, and what that means for a t statistic."""

import math

from varsel_engine import Analysis, NormalMixture, thresholds, xi
from varsel_ui.charts.lessons import marginals_chart
from varsel_ui.charts.prior import prior_chart, xi_chart
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Quantity, Question, Results, Table, Values
from varsel_ui.views.learn.published import george_mcculloch as paper
from varsel_ui.views.learn.questions import first_above, first_below, inclusion_of, nearest
from varsel_ui.views.learn.views import least_squares

_WORK = 3


def _analyses(values: Values) -> dict[str, Analysis]:
    prior = NormalMixture(tau=values.get("tau") or 1 / values["ratio"], c=values["c"])
    return {"exact": Analysis("happiness ~ .", sample="happiness", prior=prior, method="exact")}


def xi_table() -> Table:
    rows = [[f"{c:,}", f"{printed:g}", f"{float(xi(c)):.2f}"] for c, printed in paper.XI.items()]
    return Table(f"ξ(c) in {paper.PAPER}", ["c", "Printed", "Exact"], rows)


def thresholds_table() -> Table:
    rows = [
        [str(setting), f"{t:g}", f"{exact[0]:.2f}", f"{r:g}", f"{exact[1]:.1f}"]
        for setting, (t, r) in paper.THRESHOLDS.items()
        for exact in [thresholds(*setting)]
    ]
    return Table(f"Figure 1 of {paper.PAPER}", ["(σ/τ, c)", "t printed", "t exact", "r printed", "r exact"], rows)


def _crossing(values: Values, results: Results) -> LessonView:
    posterior, c, ratio = results["exact"], values["c"], float(xi(values["c"]))
    fit = least_squares(posterior)
    tau = values["tau"] * fit.standard_error[_WORK]
    panels = [
        Chart("The prior for 'work', in the happiness data", prior_chart(posterior.problem, _WORK)),
        Chart("The crossing moves slowly with c", xi_chart(c)),
    ]
    remarks = [
        f"The slider counts standard errors, and work's is {fit.standard_error[_WORK]:.4f}. So in the chart's units, "
        f"τ = {values['tau']:g} × {fit.standard_error[_WORK]:.4f} = **{tau:.3g}**.",
        f"The curves cross at ξ(c)τ = {ratio:.2f} × {tau:.3g} = **{ratio * tau:.3g}**. Beyond that, the slab is the "
        "likelier.",
        f"The data put this coefficient at {fit.estimate[_WORK]:.2f}. Its probability of being in is "
        f"**{posterior.estimate.inclusion[_WORK]:.2f}**.",
    ]
    return LessonView(panels, remarks, paper.XI_WHY, below=[xi_table()])


def _marginals(values: Values, results: Results) -> LessonView:
    tau, c = 1 / values["ratio"], values["c"]
    t, r = thresholds(values["ratio"], c)
    chart = marginals_chart(math.hypot(1, tau), math.hypot(1, c * tau), t)
    remarks = [
        f"An estimate counts in favour of its term only beyond **t = {t:.2f}**, where the curves cross.",
        f"An estimate of exactly 0 multiplies the odds against the term by **r = {r:.1f}**, the ratio of the two "
        "peaks. No estimate can count against it more.",
    ]
    panels: list[Chart | Table] = [Chart("What estimates does the prior expect?", chart), thresholds_table()]
    return LessonView(panels, remarks, paper.THRESHOLDS_WHY)


def _crossing_point(values: Values, results: Results) -> float:
    return float(xi(values["c"]) * values["tau"] * least_squares(results["exact"]).standard_error[_WORK])


_CROSSING = Quantity("the crossing", _crossing_point, 3)
_T = Quantity("the threshold t", lambda values, results: thresholds(values["ratio"], values["c"])[0])
_R = Quantity("r", lambda values, results: thresholds(values["ratio"], values["c"])[1], 1)
SPIKE_AND_SLAB = Lesson(
    "spike-and-slab",
    "The spike and the slab",
    "How can a prior say that a coefficient is either negligible or not?",
    r"""Each term has a switch $\gamma$. Off, its coefficient comes from a narrow *spike*; on, from a wide *slab*.

$\beta \mid \gamma = 0 \sim N(0, \tau^2)$

$\beta \mid \gamma = 1 \sim N(0, c^2\tau^2)$

They cross at $\pm\xi(c)\,\tau$, where

$\xi(c)^2 = 2c^2 \log c \,/\, (c^2 - 1)$""",
    [
        Control("tau", "Spike width τ, in standard errors", (0.05, 0.1, 0.2, 0.5, 1, 2), 0.5),
        Control("c", "Slab-to-spike ratio, c", (2, 5, 10, 100, 1_000, 10_000, 100_000), 10),
    ],
    _analyses,
    _crossing,
    "Double τ, and the crossing doubles. Raise c from 10 to 100,000, and it little more than doubles, while the slab "
    "sinks and takes the term's probability with it.",
    [
        Question(
            "Say that an effect below 0.4 does not matter. Which τ puts the crossing nearest to that?",
            "tau",
            _CROSSING,
            nearest(0.4),
        ),
        Question(
            "With τ = 0.5, what is the smallest c at which work is more likely out than in?",
            "c",
            inclusion_of("work"),
            first_below(0.5),
        ),
    ],
)

T_THRESHOLD = Lesson(
    "t-threshold",
    "How large must t be?",
    "How many standard errors from zero must an estimate lie before it counts as evidence?",
    r"""We see not $\beta$ but its estimate, with standard error $\sigma$. That blurs both spike and slab:

$\hat\beta \mid \text{out} \sim N(0, \sigma^2 + \tau^2)$

$\hat\beta \mid \text{in} \sim N(0, \sigma^2 + c^2\tau^2)$

Only $\sigma/\tau$ and $c$ matter, so the same pair can serve for any data.""",
    [
        Control("ratio", "Standard error over spike width, σ/τ", (1, 2, 5, 10), 1),
        Control("c", "Slab-to-spike ratio, c", (5, 10, 50, 100, 500), 5),
    ],
    _analyses,
    _marginals,
    "Visit the table's four settings. The threshold stays between 2 and 3, but r grows from under 4 to 50: a wide "
    "slab makes a small estimate strong evidence against its term.",
    [
        Question("With σ/τ = 1, what is the smallest c that demands a t above 3?", "c", _T, first_above(3)),
        Question(
            "With c = 100, which σ/τ brings the threshold nearest to the classical 1.96?",
            "ratio",
            _T,
            nearest(1.96),
            {"c": 100},
        ),
        Question(
            "With σ/τ = 10, what is the smallest c at which an estimate of 0 is more than 5 to 1 against its term?",
            "c",
            _R,
            first_above(5),
            {"ratio": 10},
        ),
    ],
)
