"""Every lesson, in teaching order. A new one is a `Lesson` in a file here, and a place in `CHAPTERS`."""

from varsel_ui.views.learn.lessons import (
    against_cp,
    casella_moreno,
    clusters,
    confounding,
    correlation,
    dellaportas,
    dilution,
    george_mcculloch,
    geweke,
    gibbs,
    kuo_mallick,
    mixing,
    mixture,
    noise,
    non_local,
    one_row,
    scales,
    verdict,
)

IDEAS = "Ideas"
CHAPTERS = {
    IDEAS: [
        mixture.SPIKE_AND_SLAB,
        mixture.T_THRESHOLD,
        gibbs.GIBBS_STEP,
        george_mcculloch.J_SHAPE,
        dilution.PROXY,
        scales.SIGNIFICANCE,
        scales.LINDLEY,
        non_local.NON_LOCAL,
        mixing.NARROW_SPIKE,
        mixing.PSEUDOPRIORS,
        correlation.PRIOR_CORRELATION,
        noise.NOISE_PRIOR,
        dilution.OWN_CHANCE,
        dilution.MULTIPLICITY,
        casella_moreno.TRAINING,
        verdict.VERDICT,
        one_row.ONE_ROW,
        confounding.CONFOUNDERS,
        clusters.CLUSTERS,
    ],
    "George & McCulloch": [
        george_mcculloch.FIVE,
        george_mcculloch.HALD,
        george_mcculloch.HAPPINESS,
        george_mcculloch.BANK,
    ],
    "Geweke": [geweke.HAPPINESS, geweke.HALD, geweke.BANK, geweke.LAGS],
    "Kuo & Mallick": [
        kuo_mallick.FIVE,
        kuo_mallick.THIRTY,
        kuo_mallick.HALD,
        kuo_mallick.POISSON,
        kuo_mallick.LEUKEMIA,
    ],
    "Dellaportas et al.": [dellaportas.LOG_LINEAR, dellaportas.LOGISTIC],
    "Casella & Moreno": [
        against_cp.AGAINST_MALLOWS,
        casella_moreno.SEARCH,
        casella_moreno.HALD,
        casella_moreno.OZONE,
        casella_moreno.OZONE_65,
    ],
}
LESSONS = {lesson.slug: lesson for lessons in CHAPTERS.values() for lesson in lessons}
FULL_TITLES = {
    lesson.slug: lesson.title if chapter == IDEAS else f"{chapter}: {lesson.title}"
    for chapter, lessons in CHAPTERS.items()
    for lesson in lessons
}
