import numpy as np
import pytest

from varsel_engine.analysis import Analysis
from varsel_engine.priors import PRIORS
from varsel_ui.state import per_term
from varsel_ui.state.data import sample_data
from varsel_ui.views.explore.details import TABS

SECTIONS = ("Response and predictors", "More about the prior", "Model size and rules", "Draws, chains and seed")
UNUSUAL = {
    "formula": "happiness  ~ sqrt(money) + love*work",
    "prior": {
        "tau": {"work:love": 0.0123456789, "*": 0.137},
        "c": 37.5,
        "units": "standardized",
        "correlation": (0.123456789 + (1 - 0.123456789) * np.eye(4)).tolist(),
    },
    "noise": {"nu": 3.3, "lambda": [2.5, 1.25]},
    "intercept_sd": 41.5,
    "model_prior": {"p": {"love": 0.77}, "conditional": True},
    "always": ["work"],
    "controls": ["sex"],
    "requires": {"love": ["sqrt(money)"]},
    "method": "ssvs",
    "draws": 321,
    "seed": 2**62 + 1,
    "sweep": {"prior.c": [5, 10]},
    "sample": "happiness",
}


@pytest.fixture
def page(visit):
    page = visit()
    page.unfolded = SECTIONS
    return page.run()


def sliders(page):
    return {key: slider.value for key, slider in page.widgets("select_slider").items()}


def test_controls_show_what_was_set_elsewhere_and_alter_nothing_else(page):
    analysis = Analysis.from_dict(UNUSUAL)
    page.space.open(analysis)
    assert page.run().run().text("error") == ""
    assert page.space.analysis == analysis
    numbers = {"prior.tau": 0.137, "prior.c": 37.5, "model_prior.p": 0.5}
    assert page.widgets("text_input")["noise.nu by size"].value == "3.3"
    assert sliders(page) == numbers | {"prior.correlation": "given"}
    assert page.widgets("text_area")["formula"].value == UNUSUAL["formula"]
    assert page.widgets("selectbox")["data set"].value == "happiness"
    page.set("select_slider", "prior.tau", 0.2)
    assert page.space.analysis == analysis.with_settings({"prior.tau": {"work:love": 0.0123456789, "*": 0.2}})


def test_a_value_set_elsewhere_replaces_the_widget_so_that_a_late_message_cannot_undo_it(page):
    first = page.widgets("select_slider")["prior.c"].id
    assert page.set("select_slider", "prior.c", 20.0).widgets("select_slider")["prior.c"].id == first
    page.space.change({"prior.c": 5})
    assert page.run().widgets("select_slider")["prior.c"].id != first


def test_two_sliders_moved_before_one_rerun_both_count(page):
    page.widgets("select_slider")["prior.tau"].set_value(0.5)
    prior = page.set("select_slider", "prior.c", 20.0).space.analysis.prior
    assert (prior.tau, prior.c) == (0.5, 20)


def test_the_slider_for_r_goes_from_independence_through_the_design_to_a_typed_matrix(page):
    assert page.set("select_slider", "prior.correlation", "design").space.analysis.prior.correlation == "design"
    page.set("select_slider", "prior.correlation", "given")
    matrix = (np.eye(4) + 1) / 2
    page.set("text_area", "matrix", "\n".join(" ".join(map(str, row)) for row in matrix))
    np.testing.assert_array_equal(page.space.analysis.prior.correlation, matrix)


def test_a_slab_takes_a_sign_a_bound_and_a_centre(page):
    page.set("selectbox", "prior.kind", "spike_slab").set("button_group", "sign", "Positive")
    page.set("text_input", "prior.upper", "2.50").set("text_input", "prior.mean", "1e-1")
    prior = page.space.analysis.prior
    assert (prior.lower, prior.mean, prior.upper) == (0, 0.1, 2.5)
    assert page.set("text_input", "prior.lower", "").space.analysis.prior.lower is None


def test_each_prior_shows_only_its_own_controls_and_methods(page):
    own = {"normal_mixture": {"prior.tau", "prior.c", "prior.correlation"}, "g_prior": {"prior.g"}}
    own |= {"spike_slab": {"prior.sd", "prior.correlation"}}
    own |= {"hyper_g": {"prior.a"}, "hyper_g_n": {"prior.a"}, "zellner_siow": {"prior.r"}, "moment": {"prior.tau"}}
    page.set("select_slider", "prior.c", 20.0)
    for kind in [*list(PRIORS)[1:], "normal_mixture"]:
        page.set("selectbox", "prior.kind", kind)
        assert not page.app.error
        assert {key for key in sliders(page) if key.startswith("prior.")} == own.get(kind, set())
        offered = " ".join(page.widgets("selectbox")["method"].options)
        assert ("SSVS" in offered, "Geweke" in offered) == (kind == "normal_mixture", kind == "spike_slab")
    assert page.space.analysis.prior.c == 20


def test_an_impossible_pairing_is_refused_with_the_reason_and_a_way_out(page):
    page.space.open(page.space.analysis.with_settings({"prior": "g_prior"}))
    assert "built for the narrow spike" in page.run().text("error")
    assert page.space.analysis.method == "ssvs"
    assert not page.click("Choose the method for me").app.error


def test_bad_input_is_explained_and_the_settings_survive(page):
    page.set("select_slider", "prior.c", 20.0)
    before = page.space.analysis
    assert "'Chains' must be a whole number" in page.set("text_input", "chains", "many").text("error")
    assert page.widgets("text_input")["chains"].value == "4"
    assert "nonesuch" in page.set("text_area", "formula", "heat ~ nonesuch").text("error")
    assert sliders(page)["prior.c"] == 20
    assert not page.click("Undo the last change").app.error
    assert page.space.analysis == before


def test_the_settings_of_a_removed_predictor_go_with_a_note_and_come_back_with_undo(page):
    first, *rest = page.space.design().names
    before = page.set("multiselect", "always", [first, rest[0]]).space.analysis
    assert first in page.set("multiselect", "predictors", rest).text("info")
    assert (page.space.analysis.always, page.space.design().names) == ((rest[0],), rest)
    assert page.click("Undo").space.analysis == before
    assert not page.app.info


def test_an_opened_analysis_loses_settings_only_when_asked(page):
    page.space.open(page.space.analysis.with_settings({"always": ["gone"], "weights": "lost"}))
    assert "lost" in page.run().text("error")
    assert not page.click("Drop the settings that do not apply").app.error


@pytest.mark.parametrize("key", ["chains", "seed"])
def test_a_box_that_needs_a_number_says_so_when_emptied(page, key):
    message = page.set("text_input", key, "").text("error")
    assert key.capitalize() in message
    assert "None" not in message


def test_a_slider_can_return_to_a_starting_value_that_is_off_its_grid(page):
    page.space.change({"prior.c": 37.5})
    start = sliders(page.run().set("select_slider", "noise.nu", 5.0))
    for key, moves in (("noise.lambda", [10.0, 20.0, 30.0]), ("prior.c", [5.0, 10.0, 20.0])):
        for value in [*moves, start[key]]:
            page.set("select_slider", key, value)
    assert (page.space.analysis.noise.lambda_, page.space.analysis.prior.c) == (start["noise.lambda"], 37.5)


def test_a_run_that_the_exact_answer_contradicts_gets_no_green_badge(visit):
    page = visit()
    page.space.change({"prior": {"kind": "spike_slab", "sd": 100, "units": "raw"}, "method": "geweke", "chains": 1})
    (status,) = page.finish().app.get("progress")
    fitting = page.space.fitting()
    assert np.abs(fitting.posterior.estimate.inclusion - fitting.exact.estimate.inclusion).max() > 0.1
    assert "red-badge" in status.proto.text
    assert page.click("Use the exact answer").space.analysis.method == "exact"


def test_model_priors(page):
    def implied():
        return page.space.problem().space.implied

    page.set("toggle", "as size", True).set("select_slider", "model_prior.expected_size", 1.0)
    assert implied().inclusion == pytest.approx(0.25)
    page.set("selectbox", "model_prior.kind", "beta_binomial")
    assert implied().sizes == pytest.approx(0.2)
    page.set("selectbox", "model_prior.kind", "size_weights").set("select_slider", "size cap", 1.0)
    assert implied().sizes == pytest.approx([0.5, 0.5, 0, 0, 0])
    first, second = page.space.design().names[:2]
    page.set("selectbox", "dependent", second).set("multiselect", "required", [first])
    assert implied().inclusion[1] == 0


@pytest.mark.parametrize(
    ("kind", "setting", "button", "width"),
    [("normal_mixture", "tau", "Fill τ = ΔY/(3ΔX)", 6 / (3 * 20)), ("spike_slab", "sd", "Fill sd = ΔY/ΔX", 6 / 20)],
)
def test_widths_are_filled_from_the_changes_that_matter(page, kind, setting, button, width):
    page.set("selectbox", "prior.kind", kind).click("Set term by term…")
    page.set("number_input", "change in y", 6.0).click(button)
    prior = page.space.analysis.prior
    assert prior.units == "raw"
    assert getattr(prior, setting)["tricalcium_aluminate"] == pytest.approx(width)


def test_a_slider_scales_widths_that_are_all_set_by_term():
    assert per_term.slider_value({"a": 1, "b": 4}) == 2
    assert per_term.slid({"a": 1, "b": 4}, 4) == pytest.approx({"a": 2, "b": 8})
    assert per_term.slid({"a": 0.9, "*": 0.5}, 0.2) == {"a": 0.9, "*": 0.2}


def test_display_options_cause_no_refit(visit):
    page = visit().finish()
    posterior = page.space.fitting().posterior
    page.set("toggle", "sort", True).set("selectbox", "term", "dicalcium_silicate")
    for tab, expected in (("Do the chains agree?", "least precise"), ("What the prior implies", "expects **2.0**")):
        page.app.session_state["details"] = tab
        assert expected in page.finish().text("caption") + page.text("markdown")
    assert page.space.fitting().posterior is posterior


def test_an_ambiguous_file_is_a_question(page):
    rows = "".join(f"{1 + row % 7},{100 + 37 * row % 900};{row * row % 11}\n" for row in range(20))
    page.app.file_uploader[0].set_value(("odd.csv", f"x;y\n{rows}".replace(";", "\t").encode(), "text/csv"))
    question = page.run().space.unread.question
    assert page.space.data.sample == "hald"
    label, options = next(iter(question.choices.items()))
    next(button for button in page.app.button if button.label.replace("\\", "").replace("\u2060", "") == label).click()
    assert (page.run().space.data.title, page.space.analysis.reading) == ("odd.csv", options)


def test_an_upload_says_which_columns_it_left_out(page):
    rows = "".join(f"P{row:03},{row * row % 11},{row * 5 % 7}\n" for row in range(30))
    page.app.file_uploader[0].set_value(("mine.csv", f"id,x,y\n{rows}".encode(), "text/csv"))
    page.run().click("Show the answer")
    assert "on 1 candidate term, with 30 rows. Not used: id." in page.finish().text("caption")


def test_a_yes_or_no_response_is_recognised_and_has_no_noise_controls(page):
    assert "noise.nu" in sliders(page)
    page.space.open(Analysis("diabetes ~ glucose + bmi", draws=100), sample_data("pima"))
    page.run()
    assert page.widgets("selectbox")["family"].options[0] == "Guessed: Yes or no (logistic)"
    assert "noise.nu" not in sliders(page)


def test_visitors_share_nothing(visit):
    first, second = visit().run(), visit().run()
    first.set("select_slider", "prior.c", 5.0)
    assert sliders(second.run())["prior.c"] == 100
    assert first.app.session_state["jobs"] is not second.app.session_state["jobs"]


def test_a_stuck_sampler_offers_a_way_out(visit):
    page = visit("us_crime")
    page.space.change({"prior.tau": 0.0001, "prior.c": 100_000})
    assert "sampler is stuck" in page.finish().text("markdown")
    page.click("Choose the method for me").finish()
    assert page.space.fitting().posterior.agreement.status == "exact"


@pytest.mark.parametrize(("c", "warned"), [(1.1, True), (5, False)])
def test_a_slab_hardly_wider_than_the_spike_is_pointed_out(visit, c, warned):
    page = visit("us_crime")
    page.space.change({"prior.c": c})
    assert ("so alike" in page.finish().text("warning")) == warned
    if warned:
        assert page.click("Raise c to 10").space.analysis.prior.c == 10


def test_the_sidebar_shows_whether_the_prior_is_centred_only_beside_a_product(visit):
    page = visit("happiness")
    page.unfolded = ["More about the prior"]
    assert "prior.centred" not in page.run().widgets("toggle")
    page.space.change({"formula": "happiness ~ love*work"})
    assert page.run().widgets("toggle")["prior.centred"].value
    page.set("toggle", "prior.centred", False)
    assert not page.space.problem().design.is_centred


@pytest.mark.parametrize("tab", TABS)
def test_each_tab_of_details_opens_beside_every_section_of_the_sidebar(page, tab):
    page.finish()
    page.app.session_state["details"] = tab
    assert not page.run().app.error
    assert page.app.session_state["details"] == tab
