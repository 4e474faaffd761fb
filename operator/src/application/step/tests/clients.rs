//! Runs in client mode.

use firesteel_crds::client::{EXIT_CODE, JOIN_TIMEOUT, LEASE};
use k8s_openapi::jiff::Timestamp;

use super::*;

fn awaiting_a_client() -> World {
    let mut world = World::new(json!({ "mode": "client", "sparkConf": { JOIN_TIMEOUT: "2m" } }));
    world.settle();
    world.set_driver_status(running());
    assert_eq!(world.settle(), ["RUNNING", "wake at 120"]);
    world
}

impl World {
    fn client_says(&mut self, key: &str, value: impl ToString) {
        self.change_pod("job-driver", |pod| pod["metadata"]["annotations"][key] = json!(value.to_string()));
    }

    fn after(&mut self, seconds: i64) -> Vec<String> {
        self.second += seconds;
        self.settle()
    }
}

#[test]
fn a_driver_that_nobody_joins_says_how_to_attach_until_its_deadline() {
    let mut world = awaiting_a_client();
    assert!(world.message().contains("`firesteel attach job --namespace team`"), "{}", world.message());
    assert_eq!(world.after(119), ["wake at 120"]);
    assert_eq!(world.after(1), ["FAILING", "delete service", "FAILED", "delete job-driver"]);
    assert!(world.message().starts_with("No client attached within 120 s"));
}

#[test]
fn a_run_lasts_for_as_long_as_its_lease_is_renewed() {
    let mut world = awaiting_a_client();
    for _ in 0..5 {
        world.client_says(LEASE, Timestamp::from_second(world.second + 60).unwrap());
        world.after(59);
        assert_eq!(world.status().error_message(), None);
    }
    assert_eq!(world.after(1), ["FAILING", "delete service", "FAILED", "delete job-driver"]);
    assert!(world.message().starts_with("The client's lease has lapsed"));
}

#[test]
fn the_clients_exit_code_decides_the_end() {
    for (code, state) in [(0, "COMPLETED"), (3, "FAILED")] {
        let mut world = awaiting_a_client();
        world.client_says(LEASE, Timestamp::from_second(world.second + 60).unwrap());
        world.client_says(EXIT_CODE, code);
        assert_eq!(world.settle()[2..], [state, "delete job-driver"]);
    }
}

#[test]
fn a_driver_that_ends_before_its_client_has_failed_whatever_its_exit_code() {
    for (status, cause) in [(succeeded(), "stopped before its client"), (crashed(), "ValueError")] {
        let mut world = awaiting_a_client();
        world.set_driver_status(status);
        assert!(world.settle().contains(&"FAILED".to_owned()));
        assert!(world.message().contains(cause), "{}", world.message());
    }
}

#[test]
fn a_driver_in_cluster_mode_has_no_client() {
    let mut world = settled(json!({}), running());
    world.client_says(EXIT_CODE, 0);
    assert_eq!(world.after(100_000), NOTHING);
}
