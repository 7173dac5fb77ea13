"""Every problem runs as a job, and goes on from a saved answer."""

from tests.contract.messages import cost
from tests.faults.kills import engine_for


def test_a_job_gives_what_solve_gives(client, problem, cases):
    request, options = cases.typical(0), {"step_limit": 2, "time_limit": 200}
    job = client.jobs.submit(problem, request, **options)
    assert client.jobs.result(job.id).solutions == client.solve(problem, request, **options).solutions
    # A stopped job's stop reason is appended to its stored answer under this number.
    assert problem.solve_response.DESCRIPTOR.fields_by_name["summary"].number == 1


def test_an_attempt_with_no_time_left_ends_with_no_worse_than_was_saved(client, job_folder, problem, cases):
    job = client.jobs.submit(problem, cases.typical(1), step_limit=4, time_limit=200)
    saved = client.jobs.result(job.id)
    # As if the server had died just before the end.
    with engine_for(("--data-dir", job_folder)).begin() as connection:
        connection.exec_driver_sql(
            "UPDATE plantopt_jobs SET state = 'running', ended = NULL, run_time = 200, workflow_id = id || '/x' "
            f"WHERE id = '{job.id}'"
        )
        connection.exec_driver_sql(
            "INSERT INTO workflow_status (workflow_uuid, status, name, application_name, created_at, updated_at) "
            f"VALUES ('{job.id}/x', 'ERROR', 'run_job', 'plantopt', 0, 0)"
        )
    resumed = client.jobs.result(job.id)
    assert client.jobs.get(job.id).attempt_count == 2 and resumed.feasible
    assert min(map(cost, resumed.solutions)) <= min(map(cost, saved.solutions)) + 1e-9
    assert resumed.summary.progress[0] == saved.summary.progress[0]
    assert resumed.summary.evaluation_count >= saved.summary.evaluation_count
