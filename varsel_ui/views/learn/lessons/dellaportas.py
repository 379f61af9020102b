"""The antitoxin table of Dellaportas, Forster & Ntzoufras."""

from varsel_ui.views.learn import controls
from varsel_ui.views.learn.lesson import Question
from varsel_ui.views.learn.published import dellaportas as paper
from varsel_ui.views.learn.questions import first_above, last_above, model_probability
from varsel_ui.views.learn.views import column_picker, table_lesson

_FACTORS = "79 patients are classed by the severity of their condition (A), antitoxin (B) and survival (C)."
_WIDTH = controls.width(0.25, 0.5, 1, 2, 4, 10)

LOG_LINEAR = table_lesson(
    "dellaportas-log-linear",
    "Antitoxin, log-linear (Table 1.2)",
    question="Which factors of a contingency table are associated, and does the answer depend on the sampler?",
    model=f"""{_FACTORS} Each cell's count is Poisson:

$\\log \\mu = \\alpha + A + B + C + AB + \\dots + ABC$

A term that is in has $\\beta \\sim N(0, 2)$, with factors coded $\\pm 1$. The nine hierarchical models start equally
likely. For SSVS the spike is 1,000 times narrower.""",
    picker=column_picker(paper.LOG_LINEAR, "Sampler", default=2),
    suggestion="Switch samplers. All aim at almost the same posterior, so they differ only in Monte Carlo "
    "error, which is smallest for GVS. AC + BC says that survival goes with both severity and the antitoxin.",
    sliders=[_WIDTH],
    questions=[
        Question(
            "What is the narrowest slab under which AC + B, with no effect of the antitoxin, passes ½?",
            "width",
            model_probability((1, 2, 3, 5), "AC + B"),
            first_above(0.5),
        ),
        Question(
            "What is the widest under which the saturated model, ABC, keeps more than 0.02?",
            "width",
            model_probability((1, 2, 3, 4, 5, 6, 7), "ABC"),
            last_above(0.02),
        ),
    ],
)

LOGISTIC = table_lesson(
    "dellaportas-logistic",
    "Antitoxin, logistic (Table 1.3)",
    question="Does the antitoxin affect survival, once we allow for how ill the patient was?",
    model=f"""{_FACTORS} Now survival is the response:

$\\text{{logit}}\\, P(\\text{{survive}}) = \\alpha + A + B + AB$

A term that is in has $\\beta \\sim N(0, 8)$, with factors coded $\\pm 1$. The five hierarchical models start equally
likely.""",
    picker=column_picker(paper.LOGISTIC, "Sampler", default=2),
    suggestion="Add up the models that hold B: about a half, so these data leave the antitoxin's effect open. "
    "Severity, A, is all but certain. Switch samplers to see that neither finding depends on them.",
    sliders=[_WIDTH],
    questions=[
        Question(
            "What is the widest slab that gives A + B more than a half?",
            "width",
            model_probability((1, 2), "A + B"),
            last_above(0.5),
        ),
        Question(
            "What is the narrowest slab under which severity alone, A, passes 0.75?",
            "width",
            model_probability((1,), "A"),
            first_above(0.75),
        ),
    ],
)
