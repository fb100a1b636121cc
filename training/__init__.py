"""Makes the watch's two networks. Not part of the installed package."""
