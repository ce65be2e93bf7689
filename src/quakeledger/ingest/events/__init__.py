"""Catalogues of events, picks and tensors. One module per format."""
