"""What the chart's service accounts may do."""

import pytest


@pytest.mark.parametrize(
    ("role", "request_", "where", "answer"),
    [
        ("operator", "create pods", "served", "yes"),
        ("operator", "create pods", "own", "no"),
        ("operator", "get secrets", "served", "no"),
        ("operator", "get configmaps", "served", "no"),
        ("operator", "update sparkapplications", "served", "no"),
        ("driver", "create pods", "served", "yes"),
        ("driver", "create pods", "own", "no"),
        ("driver", "get secrets", "served", "no"),
        ("driver", "create sparkapplications", "served", "no"),
    ],
)
def test_accounts_have_only_the_rights_that_they_use(installation, role, request_, where, answer):
    own, served = installation
    home = own if role == "operator" else served
    account = f"--as=system:serviceaccount:{home.namespace}:firesteel-{role}"
    kubectl = served if where == "served" else own
    assert kubectl("auth", "can-i", *request_.split(), account, check=False).strip() == answer
