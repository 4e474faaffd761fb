"""`--dry-run`: the manifest that a command line stands for, with no cluster."""

import base64

import pytest
import yaml

from tests.support.commands import firesteel

SHIPPED = "local:///opt/spark/shipped"
CLUSTER_MODE = ("--deploy-mode", "cluster")
AMBIGUOUS = ["--no", "no", "On", "1_000", "12:30", "2024-01-31", "0o7", "1e3", "~", "", " a\n#b ", "=", "<<"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "app.py").write_text("print(1)")
    return tmp_path


def dry_run(*arguments, command="submit", **options):
    return firesteel(command, "--master", "k8s", "--dry-run", *arguments, **options)


def objects(*arguments, **options):
    return list(yaml.safe_load_all(dry_run(*arguments, **options).stdout))


def test_flags_and_files_become_fields_and_properties(folder):
    (folder / "defaults.conf").write_text(
        "spark.kubernetes.namespace etl\nmy.key: 0123\nspark.executor.memory 9g"
    )
    (folder / "pod.yaml").write_text("kind: Pod\nspec: {volumes: [{name: v, emptyDir: {}}]}")
    (folder / "lib.jar").write_bytes(b"\xff\0")
    application, part = objects(
        *CLUSTER_MODE,
        *("--properties-file", "defaults.conf", "--name", "9 Nightly_Report!", "--class", "a.Main"),
        *("--num-executors", "3", "--executor-memory", "2g", "--driver-cores", "2", "--proxy-user", "etl"),
        *("--jars", "lib.jar,https://repo.invalid/x.jar", "--packages", "a:b:1"),
        *("--conf", "spark.kubernetes.container.image=spark:4"),
        *("--conf", "spark.kubernetes.executor.podTemplateFile=pod.yaml"),
        *("local:///opt/app.jar", *AMBIGUOUS),
    )
    spec = application["spec"]
    assert application["metadata"]["namespace"] == part["metadata"]["namespace"] == "etl"
    assert application["metadata"]["name"].startswith("nightly-report-")
    assert [spec[field] for field in ("type", "mainClass", "image", "proxyUser", "arguments")] == [
        *("Scala", "a.Main", "spark:4", "etl", AMBIGUOUS)
    ]
    assert spec["deps"] == {"jars": [f"{SHIPPED}/lib.jar", "https://repo.invalid/x.jar"]}
    assert spec["executor"]["template"] == {"spec": {"volumes": [{"name": "v", "emptyDir": {}}]}}
    assert spec["sparkConf"] == {
        "my.key": "0123",
        "spark.app.name": "9 Nightly_Report!",
        "spark.driver.cores": "2",
        "spark.executor.instances": "3",
        "spark.executor.memory": "2g",
        "spark.jars.packages": "a:b:1",
    }
    assert base64.b64decode(part["binaryData"]["bytes"]) == b"\xff\0"


@pytest.mark.parametrize("arguments", [("submit", "--py-files", "app.py", "app.py"), ("sql",)], ids=str)
def test_client_mode_ships_nothing_and_keeps_this_machines_time_zone(arguments):
    (application,) = objects(*arguments[1:], command=arguments[0], env={"TZ": "Asia/Tokyo"})
    assert set(application["spec"]) == {"type", "mode", "sparkConf", "timeToLiveSeconds"}
    assert application["spec"]["mode"] == "client"
    assert application["spec"]["sparkConf"]["spark.sql.session.timeZone"] == "Asia/Tokyo"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--files", "/dev/zero"], "limit of 16 MiB"),
        (["--files", "gone.txt"], "gone.txt"),
        (["--py-files", "."], "a folder cannot be shipped"),
        (["--py-files", "./app.py"], "another file of this name"),
        (["--conf", "spark.kubernetes.authenticate.submission.oauthToken=hunter2"], "kubeconfig"),
    ],
    ids=str,
)
def test_what_cannot_be_shipped_is_refused(flags, cause):
    result = dry_run(*CLUSTER_MODE, *flags, "app.py", check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr
    assert "hunter2" not in result.stderr
