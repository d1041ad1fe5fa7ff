"""The increment loop. Start reading at `loop.py`."""
