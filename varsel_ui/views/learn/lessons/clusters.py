"""Pupils in schools: noise that looks real until the clusters are allowed for."""

from varsel_engine import Analysis, GPrior
from varsel_ui.views.learn.controls import buttons, data_controls, simulated
from varsel_ui.views.learn.lesson import Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.questions import first_above, run_quantity
from varsel_ui.views.learn.views import inclusion_panel

_INDEPENDENT, _CLUSTERED = "Independent", "Clustered by school"
_N_SCHOOLS, _OF_SCHOOLS = 20, slice(3, None)


def _analyses(values: Values) -> dict[str, Analysis]:
    sample = simulated("schools", {**values, "n": _N_SCHOOLS * values["pupils"]})
    cluster = "school" if values["rows"] == _CLUSTERED else None
    return {"exact": Analysis("y ~ . - school", sample=sample, prior=GPrior(), cluster=cluster, method="exact")}


def _view(values: Values, results: Results) -> LessonView:
    posterior, pupils = results["exact"], values["pupils"]
    noise = posterior.inclusion["probability"].iloc[_OF_SCHOOLS]
    inflation = 1 + (pupils - 1) * values["correlation"]
    remarks = [
        f"The four traits of schools are pure noise. The likeliest, {noise.idxmax()}, has probability "
        f"**{noise.max():.2f}**.",
        f"About a trait of schools, these {posterior.rows:,} pupils tell as much as "
        f"**{posterior.rows / inflation:,.0f}** independent ones would.",
    ]
    if posterior.analysis.cluster:
        mean, lower, upper = posterior.dependence.loc["intraclass", ["mean", "lower", "upper"]]
        remarks.append(f"The share between schools is estimated as **{mean:.2f}** ({lower:.2f} to {upper:.2f}).")
    return LessonView([inclusion_panel(posterior)], remarks)


_LIKELIEST_NOISE = run_quantity(
    "the highest probability of a trait of schools", lambda found: found.estimate.inclusion[_OF_SCHOOLS].max()
)
CLUSTERS = Lesson(
    "clusters",
    "Pupils in schools: when noise looks real",
    "Can a useless predictor look certain just because the rows come in groups?",
    r"""Twenty schools differ for reasons that nobody measured. Pupil $i$ of school $s$ scores

$y_{is} = x_{is}'\beta + u_s + e_{is}$

and a share $\rho$ of the unexplained variance lies between schools, in $u_s$.

A trait of schools has only twenty values. With $m$ pupils a school, taking the rows as independent overstates the
information about it by the factor

$1 + (m - 1)\rho$""",
    [
        buttons("rows", "Take the rows as", (_INDEPENDENT, _CLUSTERED)),
        Control("correlation", "True share between schools, ρ", (0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5), 0.3),
        Control("pupils", "Pupils in each school, m", (2, 5, 10, 20, 50, 100), 50),
    ],
    _analyses,
    _view,
    "Switch to Clustered by school: the traits of schools fall away, and the real traits of pupils stay. Then switch "
    "back and add pupils. More data make the mistake more certain, because the number of schools has not grown.",
    [
        Question(
            "With the rows taken as independent, what is the smallest ρ at which a trait of schools passes 0.9?",
            "correlation",
            _LIKELIEST_NOISE,
            first_above(0.9),
        ),
        Question(
            "With ρ = 0.3, how many pupils a school does it take for a trait of schools to pass 0.9?",
            "pupils",
            _LIKELIEST_NOISE,
            first_above(0.9),
        ),
    ],
    data=lambda values: data_controls("schools", without=("n", "noise", "correlation")),
)
