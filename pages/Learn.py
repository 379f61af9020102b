"""The Learn page: the papers' ideas and tables, live. `?lesson=SLUG` opens one lesson."""

from varsel_ui.opening import load_engine

load_engine()

from varsel_ui.learn.layout import learn_page
from varsel_ui.page import set_up_page

set_up_page("Learn")
learn_page()
