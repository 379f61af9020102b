"""What can be reported: a study of priors for each version of the model, and the conclusion that they all allow."""

from varsel_engine.studies.conclusions.result import Conclusions
from varsel_engine.studies.conclusions.rules import NO_PROOF, SUPPORTED, UNDECIDED, UNSUPPORTED
from varsel_engine.studies.conclusions.stream import conclude, stream_conclusions
from varsel_engine.studies.conclusions.version import Version
