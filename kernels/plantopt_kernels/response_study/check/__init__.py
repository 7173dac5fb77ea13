"""The checker. It works from the models themselves, and shares no arithmetic with the kernel."""
