"""The alert rules name metrics that the service has, and fire when they should."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.servers.workload import flat, run, unique

FILE = Path(__file__).parents[2] / "deploy/alerts.yml"
RULES = {rule["alert"]: rule for rule in yaml.safe_load(FILE.read_text())["groups"][0]["rules"]}
REQUESTS = "smilefit_http_request_duration_seconds_count"
# By alert: a series, with an hour of its values when all is well, and when it is not.
CASES = {
    "SmilefitDown": ('up{job="smilefit"}', "1x60", "1x50 0x10"),
    "SmilefitCannotAcceptJobs": ("smilefit_database_up", "1x59 0", "1x50 0x10"),
    "SmilefitNoWorker": ("smilefit_workers", "2x60", "2x50 0x10"),
    "SmilefitQueueIsSlow": ("smilefit_queue_age_seconds", "0+60x60", "1800+60x60"),
    "SmilefitJobsFail": ('smilefit_jobs_ended_total{status="failed"}', "3x60", "_x50 1x10"),
    "SmilefitRequestsFail": (REQUESTS + '{status="503"}', "5x60", "0+10x60"),
    "SmilefitFitIsStale": ('smilefit_fit_age_seconds{underlying="X"}', "345600x60", "518400x60"),
    "SmilefitFitIsPoor": ('smilefit_fit_iv_rmse{underlying="X"}', "0.02x60", "0.08x60"),
}


@pytest.mark.xdist_group("embedded")
def test_the_rules_name_metrics_that_exist(embedded):
    run(embedded.client, flat(0.2, underlying=unique()))
    served = set(re.findall(r"^smilefit_\w+", embedded.client.get("/metrics").text, re.MULTILINE))
    assert set(re.findall(r"smilefit_\w+", FILE.read_text())) <= served
    assert RULES.keys() == CASES.keys()


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_each_rule_fires_on_its_fault_and_not_without(tmp_path):
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": series, "values": values}],
            "promql_expr_test": [
                {
                    "expr": f'count(ALERTS{{alertname="{name}",alertstate="firing"}}) or vector(0)',
                    "eval_time": "1h",
                    "exp_samples": [{"labels": "{}", "value": fires}],
                }
            ],
        }
        for name, (series, *histories) in CASES.items()
        for fires, values in enumerate(histories)
    ]
    (tmp_path / "tests.yml").write_text(yaml.dump({"rule_files": [str(FILE)], "tests": tests}))
    command = ["promtool", "test", "rules", tmp_path / "tests.yml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
