"""The devices' side of the cable. Internal; knows nothing of the appliance."""
