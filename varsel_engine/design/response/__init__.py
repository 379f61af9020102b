"""The response: its family, its event or order, and the rows in which it says nothing."""

from varsel_engine.design.response.family import changing_family, takes
