//! Runs SparkApplications.
//!
//! ```text
//! watches ─▶ controller ─▶ step (pure) ─▶ actions ─▶ apply ─▶ API server
//!                            ▲                          │
//!                            └──── what each returned ──┘
//! ```

mod apply;
pub mod controller;
mod step;

use crate::context::Context;
use crate::scope::Scope;

pub async fn run(context: Context, scope: Scope) {
    let Scope::Namespace(namespace) = &scope else {
        return tracing::error!("serving {scope} is not implemented");
    };
    let listing = context.listing("applications and pods", &scope);
    let (controller, work) =
        controller::Controller::start(&context.client, namespace, &context.policy, &context.metrics);
    context.metrics.track(&controller);
    let await_lists = async {
        while !controller.is_ready() {
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
        drop(listing);
    };
    tokio::join!(work, await_lists);
}
