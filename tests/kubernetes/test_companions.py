"""The Services, Ingresses, disruption budget and monitoring of a run, on a real cluster."""

import json

import pytest

from tests.kubernetes.installation import installed
from tests.kubernetes.kubectl import PAUSE, SESSION, UNSCHEDULABLE, application, eventually, name_of
from tests.kubernetes.volumes import claim
from tests.support.commands import run

INGRESS = {
    "urlFormat": "https://spark.test/{{$appNamespace}}/{{$appName}}",
    "className": "shared",
    "tls": [{"hosts": ["spark.test"], "secretName": "wildcard"}],
    "annotations": {"set-by": "operator"},
}
EXPOSED = {"exposeDriverMetrics": True, "exposeExecutorMetrics": True}
EXPORTER = "io.prometheus.jmx:jmx_prometheus_javaagent:1.0.1"
SMALL = {"coreRequest": "100m", "memory": "512m"}
ODD_NAME = f"9.{'x' * 70}"
KINDS = "services,ingresses,poddisruptionbudgets"


@pytest.fixture(scope="module")
def jobs(cluster):
    with installed(cluster, {"ui": {"ingress": INGRESS}, "operator": {"replicas": 1}}) as release:
        yield release.jobs


def test_a_run_is_exposed_and_protected_until_it_ends(jobs):
    ui = {"servicePort": 80, "servicePortName": "http", "serviceType": "NodePort"}
    ui |= {"serviceLabels": {"tier": "gold"}, "serviceAnnotations": {"owner": "night"}}
    further = {"servicePort": 8090, "ingressURLFormat": "{{$appName}}.metrics.test"}
    further |= {"ingressAnnotations": {"set-by": "manifest"}, "ingressTLS": [{"secretName": "own"}]}
    jobs.apply(
        application(
            "open",
            SESSION + PAUSE,
            driver=SMALL,
            executor=SMALL,
            sparkUIOptions=ui,
            driverIngressOptions=[further],
            driverPodDisruptionBudget=True,
            monitoring=EXPOSED | {"prometheus": {"jmxExporterJar": "/absent.jar"}},
        )
    )
    jobs.wait_for_log("open", "paused")
    status = jobs.status("open")
    assert {key: value for key, value in status["driverInfo"].items() if key.startswith("webUI")} == {
        "webUIServiceName": "open-ui-svc",
        "webUIAddress": f"open-ui-svc.{jobs.namespace}.svc:80",
        "webUIPort": 80,
        "webUIIngressName": "open-ui-ingress",
        "webUIIngressAddress": f"https://spark.test/{jobs.namespace}/open",
    }
    assert "spec.monitoring.exposeExecutorMetrics has no effect" in json.dumps(status)

    service = jobs.get("service", "open-ui-svc")
    assert (service["spec"]["type"], service["metadata"]["annotations"]) == ("NodePort", {"owner": "night"})
    assert service["metadata"]["labels"]["tier"] == "gold"
    # Firesteel's runtime answers at the exporter's port too, where the annotations lead.
    assert jobs.get("pod", "open-driver")["metadata"]["annotations"]["prometheus.io/port"] == "8090"
    for target in (
        "open-ui-svc:http/proxy/metrics/prometheus/",
        "open-driver-8090:driver-ing-8090/proxy/metrics",
    ):
        page = f"/api/v1/namespaces/{jobs.namespace}/services/{target}"
        eventually(lambda page=page: "firesteel_jobs" in jobs("get", "--raw", page, check=False), target)

    def summary(name):
        ingress = jobs.get("ingress", name)
        spec, [rule] = ingress["spec"], ingress["spec"]["rules"]
        [path] = rule["http"]["paths"]
        backend = path["backend"]["service"]
        route = f"{rule['host']}{path['path']} {backend['name']}:{backend['port']['number']}"
        set_by = ingress["metadata"]["annotations"]["set-by"]
        return route, spec["ingressClassName"], spec["tls"][0]["secretName"], set_by

    route = f"spark.test/{jobs.namespace}/open(/|$)(.*) open-ui-svc:80"
    assert summary("open-ui-ingress") == (route, "shared", "wildcard", "operator")
    assert summary("open-ing-8090") == (
        "open.metrics.test/ open-driver-8090:8090",
        "shared",
        "own",
        "manifest",
    )

    jobs("wait", "pdb/open-driver", "--for=jsonpath={.status.currentHealthy}=1", "--timeout=240s")
    eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "open-driver"}}
    url = f"/api/v1/namespaces/{jobs.namespace}/pods/open-driver/eviction"
    with pytest.raises(AssertionError, match="disruption budget"):
        jobs("create", "--raw", url, "--filename=-", stdin=json.dumps(eviction))

    jobs.resume("open")
    jobs.reach("open", "COMPLETED")
    selector = "--selector=sparkoperator.k8s.io/app-name=open"
    eventually(lambda: not jobs.get(KINDS, selector)["items"], "the companions to go")


def test_any_name_gives_valid_companions_and_a_new_run_takes_them_over(jobs):
    def companions_of_run():
        submission = jobs.reach(ODD_NAME, "SUBMITTED")["submissionID"]
        found = jobs.get(KINDS, f"--selector=sparkoperator.k8s.io/submission-id={submission}")["items"]
        return len(found) == 4 and found

    manifest = application(ODD_NAME, driverPodDisruptionBudget=True, **UNSCHEDULABLE)
    jobs.apply(manifest)
    eventually(companions_of_run, "two Services, an Ingress and a budget")
    manifest["spec"]["sparkUIOptions"] = {"servicePort": 81}
    jobs.apply(manifest)
    eventually(lambda: jobs.status(ODD_NAME).get("driverInfo", {}).get("webUIPort") == 81, "the next run")
    services = {name_of(found): found["spec"] for found in eventually(companions_of_run, "its companions")}
    assert services[jobs.status(ODD_NAME)["driverInfo"]["webUIServiceName"]]["ports"][0]["port"] == 81


def test_a_manifest_takes_nothing_that_is_not_its_own(jobs):
    jobs("create", "service", "clusterip", "taken-ui-svc", "--tcp=1234")
    secret = {"nginx.ingress.kubernetes.io/auth-secret": "neighbours/passwords"}
    jobs.apply(
        application("taken", **UNSCHEDULABLE),
        application("prying", sparkUIOptions={"ingressAnnotations": secret}, **UNSCHEDULABLE),
    )
    assert "taken-ui-svc" in jobs.failure("taken")
    assert jobs.get("service", "taken-ui-svc")["spec"]["ports"][0]["port"] == 1234
    assert f"must name an object in {jobs.namespace}" in jobs.failure("prying")


@pytest.mark.slow
def test_the_jmx_exporter_serves_both_roles_metrics_under_kubeflows_names(jobs, spark_image):
    with claim(jobs, "agent") as folder:
        run("mvn", "--quiet", "dependency:copy", f"-Dartifact={EXPORTER}", f"-DoutputDirectory={folder}")
        role = SMALL | {"volumeMounts": [{"name": "agent", "mountPath": "/agent"}]}
        jobs.apply(
            application(
                "jvm.1",
                SESSION + "spark.sparkContext.parallelize(range(9), 3).count()" + PAUSE,
                image=spark_image,
                volumes=[{"name": "agent", "persistentVolumeClaim": {"claimName": "agent"}}],
                driver=role,
                executor=role,
                monitoring=EXPOSED
                | {"prometheus": {"jmxExporterJar": f"/agent/{next(folder.iterdir()).name}"}},
            )
        )
        try:
            jobs.wait_for_log("jvm.1", "paused")
            samples = {}
            for pod in jobs.get("pods", "--selector=sparkoperator.k8s.io/app-name=jvm.1")["items"]:
                samples |= jobs.metrics(
                    f"pods/{name_of(pod)}:{pod['metadata']['annotations']['prometheus.io/port']}"
                )
        finally:
            jobs("delete", "sparkapp", "jvm.1")

    driver = f'app_id="jvm.1",app_namespace="{jobs.namespace}"'
    executor = f'{driver},executor_id="1"'
    assert samples[f"spark_driver_dagscheduler_job_alljobs{{{driver}}}"] == 1
    assert samples[f"spark_driver_livelistenerbus_numeventsposted_count{{{driver}}}"] > 0
    assert samples[f"spark_executor_threadpool_completetasks{{{executor}}}"] == 3
    assert samples[f"spark_executor_runtime_count{{{executor}}}"] > 0
    assert samples[f"spark_executor_jvm_heap_used{{{executor}}}"] > 0


@pytest.mark.slow
def test_without_the_exporter_apache_spark_is_scraped_through_its_ui(jobs, spark_image):
    fields = {"driver": SMALL, "monitoring": EXPOSED, "dynamicAllocation": {"enabled": True}}
    jobs.apply(application("plain", SESSION + PAUSE, image=spark_image, **fields))
    try:
        jobs.wait_for_log("plain", "paused")
        invitation = jobs.get("pod", "plain-driver")["metadata"]["annotations"]
        url = "http://127.0.0.1:{}{}".format(
            invitation["prometheus.io/port"], invitation["prometheus.io/path"]
        )
        scrape = f"from urllib.request import urlopen; print(urlopen({url!r}).read().decode())"
        assert "_driver_DAGScheduler_job_allJobs_" in jobs(
            "exec", "plain-driver", "--", "python3", "-c", scrape
        )
    finally:
        jobs("delete", "sparkapp", "plain")
