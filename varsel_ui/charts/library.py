"""Where plotly.js is."""

from importlib.util import find_spec
from pathlib import Path


def plotly_js() -> Path:
    """The copy that the plotly package bundles, found without importing the package."""
    package = find_spec("plotly")
    assert package is not None
    return Path(str(package.origin)).parent / "package_data" / "plotly.min.js"
