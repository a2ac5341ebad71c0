"""What the flows are made of. `steps.py` and `chunks.py` turn a plain function or a stage into Prefect tasks."""
