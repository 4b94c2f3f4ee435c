"""An independent test of the verdict on each kind of claim."""
