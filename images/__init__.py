"""The card image's recipe and its boot test."""
