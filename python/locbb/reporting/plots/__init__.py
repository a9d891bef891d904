"""Pictures of results. This package needs Matplotlib, and is imported on first use."""

from locbb.errors import require

require("matplotlib")
