"""What the rig does next: the steps of a plan, calibrations, operator prompts and the cool-down."""
