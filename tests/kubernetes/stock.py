"""Apache Spark's own spark-submit, run on this machine against a cluster."""

import json
from pathlib import Path

from tests.kubernetes.kubectl import Kubectl
from tests.support.commands import SCRIPTS, Argument, run


class SparkSubmit:
    """Submits as a service account of the namespace, since Spark cannot read every kind of client key."""

    def __init__(self, kubectl: Kubectl, folder: Path) -> None:
        kubectl("create", "serviceaccount", "submitter")
        binding = ["--clusterrole=edit", f"--serviceaccount={kubectl.namespace}:submitter"]
        kubectl("create", "rolebinding", "submitter", *binding)
        config = json.loads(kubectl("config", "view", "--minify", "--flatten", "--output=json"))
        config["users"][0]["user"] = {"token": kubectl("create", "token", "submitter").strip()}
        self.kubeconfig = folder / "submitter.kubeconfig"
        self.kubeconfig.write_text(json.dumps(config))
        self.flags = [
            *("--master", f"k8s://{config['clusters'][0]['cluster']['server']}", "--deploy-mode", "cluster"),
            *("--conf", f"spark.kubernetes.namespace={kubectl.namespace}"),
            *("--conf", "spark.kubernetes.submission.waitAppCompletion=false"),
        ]

    def __call__(self, *arguments: Argument) -> None:
        """Returns once the driver's objects exist."""
        run(SCRIPTS / "spark-submit", *self.flags, *arguments, env={"KUBECONFIG": str(self.kubeconfig)})
