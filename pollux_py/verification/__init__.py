"""The known answers behind `pollux validate`: one module a topic, listed in `suite.py`."""
