import os

# Tests on two ranks run beside others, and a rank that waits must not spin on the core of one
# that works. This is MPICH's setting for that.
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
