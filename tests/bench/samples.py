"""Copies of the objects that the operator has really made for one application."""

import json
import re
from dataclasses import dataclass

from tests.bench.api import Api
from tests.kubernetes.kubectl import Kubectl, Object

KINDS = "pods,configmaps,services,secrets,networkpolicies"
DIGITS = 6


@dataclass(frozen=True)
class Sample:
    """An application, its driver pod, and the objects that these two own."""

    # The objects as JSON, owners first.
    text: str
    # What sets this run's names apart from another's. Each ends in at least DIGITS digits.
    marks: tuple[str, ...]

    @staticmethod
    def of(kubectl: Kubectl, name: str) -> "Sample":
        stored = kubectl.get("sparkapp", name)
        objects = kubectl.get(KINDS, f"--selector=sparkoperator.k8s.io/app-name={name}")["items"]
        text = json.dumps([_as_new(each) for each in (stored, *objects)])
        config_map_id = re.findall(r"spark-drv-(\w+)-conf-map", text)[0]
        return Sample(text, (name, stored["status"]["submissionID"].rpartition("-")[2], config_map_id))

    def copy(self, number: int) -> list[Object]:
        text = self.text
        for mark in self.marks:
            text = text.replace(mark, f"{mark[:-DIGITS]}{number:0{DIGITS}}")
        return list(json.loads(text))

    def create_without_application(self, api: Api, number: int) -> None:
        """What a submitter with no operator would create."""
        _, *objects = self.copy(number)
        _create(api, objects, with_status=False)

    def create_finished(self, api: Api, number: int) -> None:
        stored, pod, *others = self.copy(number)
        # A kubelet would start the pod before its status says that it has ended.
        del pod["spec"]["nodeName"]
        pod["spec"]["schedulerName"] = "none"
        _create(api, [stored, pod, *others], with_status=True)


def _as_new(stored: Object) -> Object:
    """Less what the API server assigns."""
    kept = ("name", "labels", "annotations", "ownerReferences")
    new = {**stored, "metadata": {key: value for key, value in stored["metadata"].items() if key in kept}}
    if stored["kind"] == "Service" and stored["spec"]["clusterIP"] != "None":
        new["spec"] = {key: value for key, value in stored["spec"].items() if not key.startswith("clusterIP")}
    return new


def _create(api: Api, objects: list[Object], with_status: bool) -> None:
    uids: dict[str, str] = {}
    for new in objects:
        owners = new["metadata"].get("ownerReferences", [])
        new["metadata"]["ownerReferences"] = [
            {**owner, "uid": uids[owner["kind"]]} for owner in owners if owner["kind"] in uids
        ]
        status = new.pop("status", None)
        created = api.create(new)
        uids[new["kind"]] = created["metadata"]["uid"]
        if status and with_status:
            api.set_status(created, status)
