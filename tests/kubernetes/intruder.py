"""Runs in a pod of its own, and calls every port of another application that takes plans or serves rows.

Takes the folder of the credentials to show and JSON for each port, and prints how each kind of call ended.
"""

import json
import ssl
import sys
from pathlib import Path

import grpc  # type: ignore[import-untyped]

CALLS = {
    "connect": "/spark.connect.SparkConnectService/ExecutePlan",
    "scheduler": "/firesteel.Driver/Attach",
    "shuffle": "/arrow.flight.protocol.FlightService/DoAction",
}


def outcome(channel: grpc.Channel, service: str, token: str | None) -> str:
    headers = [("authorization", f"Bearer {token}")] if token else []
    with channel:
        try:
            list(channel.unary_stream(CALLS[service])(b"", metadata=headers, timeout=60))
        except grpc.RpcError as error:
            return str(error.code().name)
    return "OK"


def attempts(service: str, host: str, port: int, token: str) -> dict[str, str]:
    address = f"{host}:{port}"

    def encrypted() -> grpc.Channel:
        # An intruder trusts whatever it is shown.
        trust = grpc.ssl_channel_credentials(ssl.get_server_certificate((host, port)).encode())
        return grpc.secure_channel(address, trust, [("grpc.ssl_target_name_override", "localhost")])

    return {
        "plain text": outcome(grpc.insecure_channel(address), service, token),
        "no token": outcome(encrypted(), service, None),
        "its token": outcome(encrypted(), service, token),
    }


if __name__ == "__main__":
    own = Path(sys.argv[1], "token").read_text()
    print(json.dumps([attempts(service, host, port, own) for service, host, port in json.loads(sys.argv[2])]))
