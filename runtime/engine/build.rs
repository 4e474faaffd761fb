//! Generates the gRPC stubs for the messages in `src/wire`, which needs no `protoc`.

use tonic_build::manual::{Builder, Method, Service};

fn main() {
    let attach = Method::builder()
        .name("attach")
        .route_name("Attach")
        .input_type("crate::wire::ToDriver")
        .output_type("crate::wire::ToExecutor")
        .codec_path("tonic_prost::ProstCodec")
        .client_streaming()
        .server_streaming()
        .build();
    let driver = Service::builder().package("firesteel").name("Driver").method(attach).build();
    Builder::new().build_transport(false).compile(&[driver]);
    println!("cargo::rerun-if-changed=build.rs");
}
