"""The flasher installs one of these as `main.py`."""
