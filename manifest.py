# Freezes the agent into your own MicroPython firmware. In your board's manifest, write:
#     include("path/to/tsra/manifest.py")
# ruff: noqa: F821

metadata(description="A tiny R-learning radio access agent", license="MIT")
package("tsra_agent", base_path="agent")
