from concurrent.futures import ThreadPoolExecutor

import httpx

REQUESTS = 24


def test_writes_that_meet_all_succeed_once_without_the_client_trying_again(prefect_api):
    with httpx.Client(base_url=prefect_api, timeout=120, trust_env=False) as api, ThreadPoolExecutor(3) as threads:
        flow_id = api.post("/flows/", json={"name": "crowded"}).json()["id"]
        deployment = api.post("/deployments/", json={"name": "crowded", "flow_id": flow_id}).json()["id"]
        answers = threads.map(
            lambda _: api.post(f"/deployments/{deployment}/create_flow_run", json={}), range(REQUESTS)
        )
        assert {answer.status_code for answer in answers} == {httpx.codes.CREATED}
        assert api.post("/flow_runs/count", json={"flows": {"id": {"any_": [flow_id]}}}).json() == REQUESTS
