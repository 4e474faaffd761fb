//! Generates the gRPC server stub, which the crate that has the messages lacks.

use tonic_build::manual::{Builder, Method, MethodBuilder, Service};

fn rpc(name: &str, route: &str) -> MethodBuilder {
    Method::builder()
        .name(name)
        .route_name(route)
        .input_type(format!("crate::proto::{route}Request"))
        .output_type(format!("crate::proto::{route}Response"))
        .codec_path("tonic_prost::ProstCodec")
}

/// A call that is only there to be refused by name.
fn refused(name: &str, route: &str) -> MethodBuilder {
    rpc(name, route).input_type("crate::service::Unread").output_type("crate::service::Unread")
}

fn main() {
    let methods = [
        rpc("execute_plan", "ExecutePlan").codec_path("crate::decode::PlanCodec").server_streaming(),
        rpc("analyze_plan", "AnalyzePlan").codec_path("crate::decode::PlanCodec"),
        rpc("reattach_execute", "ReattachExecute")
            .output_type("crate::proto::ExecutePlanResponse")
            .server_streaming(),
        rpc("release_execute", "ReleaseExecute"),
        rpc("interrupt", "Interrupt"),
        rpc("config", "Config"),
        rpc("release_session", "ReleaseSession"),
        rpc("add_artifacts", "AddArtifacts").client_streaming(),
        rpc("artifact_status", "ArtifactStatus")
            .input_type("crate::proto::ArtifactStatusesRequest")
            .output_type("crate::proto::ArtifactStatusesResponse"),
        refused("clone_session", "CloneSession"),
        refused("fetch_error_details", "FetchErrorDetails"),
        refused("get_status", "GetStatus"),
    ];
    let service = Service::builder().package("spark.connect").name("SparkConnectService");
    let service = methods.into_iter().fold(service, |service, method| service.method(method.build()));
    Builder::new().build_client(false).compile(&[service.build()]);
    println!("cargo::rerun-if-changed=build.rs");
}
