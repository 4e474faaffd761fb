"""What the chart's accounts may do. Every other test runs under them, and so shows that it is enough."""

OPERATOR_RIGHTS = {
    "sparkapplications.sparkoperator.k8s.io": "get list watch create delete",
    "scheduledsparkapplications.sparkoperator.k8s.io": "get list watch",
    "sparkconnects.sparkoperator.k8s.io": "get list watch",
    "sparkapplications/status.sparkoperator.k8s.io": "update",
    "scheduledsparkapplications/status.sparkoperator.k8s.io": "update",
    "sparkconnects/status.sparkoperator.k8s.io": "update",
    "pods": "get list watch create patch delete",
    "pods/log": "get",
    "services": "get list watch create patch delete",
    "configmaps": "get create patch delete",
    "secrets": "create",
    "events": "list watch create",
    "ingresses.networking.k8s.io": "get create delete",
    "poddisruptionbudgets.policy": "get create delete",
    "podgroups.scheduling.volcano.sh": "get create delete",
    "podgroups.scheduling.x-k8s.io": "get create delete",
}
RIGHTS_AT_HOME = {"leases.coordination.k8s.io": "create get update"}
DRIVER_RIGHTS = {
    "pods": "get list watch create patch delete deletecollection",
    "configmaps": "list create delete deletecollection",
    "services": "list create delete deletecollection",
    "persistentvolumeclaims": "list create delete deletecollection",
}


def listed(table):
    return {(resource, verb) for resource, verbs in table.items() for verb in verbs.split()}


def test_the_operator_has_these_rights_and_no_others(cluster, installation):
    own, served = installation
    assert served.rights(own, "firesteel-operator") == listed(OPERATOR_RIGHTS)
    assert own.rights(own, "firesteel-operator") == listed(RIGHTS_AT_HOME)
    assert cluster.rights(own, "firesteel-operator") == set()


def test_a_driver_has_these_rights_and_no_others(cluster, installation):
    own, served = installation
    assert served.rights(served, "firesteel-driver") == listed(DRIVER_RIGHTS)
    assert own.rights(served, "firesteel-driver") == cluster.rights(served, "firesteel-driver") == set()
