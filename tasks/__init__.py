"""One thin Prefect task for each stage. `steps.py` and `chunks.py` turn a plain function into one."""
