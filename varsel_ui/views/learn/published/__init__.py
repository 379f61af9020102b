"""The five papers' printed figures, as data for the lessons, the tests and the manual."""

from types import ModuleType

from varsel_ui.views.learn.published import casella_moreno, dellaportas, george_mcculloch, geweke, kuo_mallick
from varsel_ui.views.learn.published.column import PublishedTable

PAPERS = (george_mcculloch, geweke, kuo_mallick, dellaportas, casella_moreno)


def tables_of(paper: ModuleType) -> list[PublishedTable]:
    return [value for value in vars(paper).values() if isinstance(value, PublishedTable)]
