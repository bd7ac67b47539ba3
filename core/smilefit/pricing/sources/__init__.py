"""The two sources of a European price, a model and marks, behind the one seam in `seam.py`."""
