"""The steps of disclosure control. `publish/disclosure.py` takes them in order."""
