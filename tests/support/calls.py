"""Spark Connect below PySpark's DataFrames."""

from typing import Any

from pyspark.sql.connect import proto


class Call:
    """One reattachable execution, driven message by message."""

    def __init__(self, frame: Any) -> None:
        client = frame.sparkSession.client
        self.stub = client._stub
        self.request = client._execute_plan_request_with_metadata()
        self.request.plan.CopyFrom(frame._plan.to_proto(client))
        self.request.request_options.add().reattach_options.reattachable = True
        self.ids = {
            name: getattr(self.request, name) for name in ["session_id", "user_context", "operation_id"]
        }

    def execute(self) -> Any:
        return self.stub.ExecutePlan(self.request)

    def reattach(self, after: str | None) -> Any:
        return self.stub.ReattachExecute(proto.ReattachExecuteRequest(**self.ids, last_response_id=after))

    def release(self, **what: Any) -> None:
        self.stub.ReleaseExecute(proto.ReleaseExecuteRequest(**self.ids, **what))
