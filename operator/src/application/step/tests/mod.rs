//! The step against a model of the API server.

mod adoption;
mod clients;
mod failures;
mod runs;
mod simulation;
mod world;

use serde_json::{Value, json};

use self::world::World;
use crate::fixtures::{exited, pod_status, running};
use crate::names;

const NOTHING: [&str; 0] = [];
const LAUNCH: [&str; 3] = ["create", "SUBMITTED", "start"];

/// A submitted application with these fields, whose driver has since come to this status.
fn with_driver(fields: Value, status: Value) -> World {
    let mut world = World::new(fields);
    assert_eq!(world.settle(), LAUNCH);
    world.set_driver_status(status);
    world
}

fn settled(fields: Value, status: Value) -> World {
    let mut world = with_driver(fields, status);
    world.settle();
    world
}

fn waiting(reason: &str, message: &str) -> Value {
    pod_status("Pending", json!({ "waiting": { "reason": reason, "message": message } }))
}

fn succeeded() -> Value {
    exited(0, "Completed", "")
}

fn crashed() -> Value {
    exited(1, "Error", "ValueError: no")
}
