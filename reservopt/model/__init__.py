"""Cases: what the user describes, checked and packed for the kernels."""
