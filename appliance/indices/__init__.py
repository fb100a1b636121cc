"""The research measures of Romano et al. and Wrobel et al. The verdict does not depend on them."""
