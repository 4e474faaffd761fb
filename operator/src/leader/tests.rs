//! Elections against a Lease that is kept in memory.

use std::time::{Duration, Instant};

use k8s_openapi::api::coordination::v1::Lease;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::election::Election;
use crate::fixtures::from;

fn held_by(holder: &str, version: u32) -> Option<Lease> {
    // By its own times, it lapsed long ago.
    let renewed = "2001-01-01T00:00:00.000000Z";
    let spec = json!({ "holderIdentity": holder, "leaseDurationSeconds": 30, "renewTime": renewed });
    Some(from(json!({ "metadata": { "resourceVersion": version.to_string() }, "spec": spec })))
}

/// Whether a new replica named `me` would claim the Lease after each read, made at the given second.
fn claims<const N: usize>(reads: [(u64, Option<Lease>); N]) -> [bool; N] {
    let (mut election, start) = (Election::new("me".into(), 15), Instant::now());
    reads.map(|(second, lease)| election.claim(lease, start + Duration::from_secs(second)).is_some())
}

#[test]
fn a_missing_a_released_and_ones_own_lease_are_claimed_at_once() {
    assert_eq!(claims([(0, None)]), [true]);
    assert_eq!(claims([(0, held_by("rival", 1)), (1, held_by("", 2))]), [false, true]);
    assert_eq!(claims([(0, held_by("me", 1))]), [true]);
}

#[test]
fn a_rivals_lease_lapses_once_seen_unchanged_for_the_rivals_duration() {
    let reads =
        [(0, 1), (29, 2), (58, 2), (59, 2)].map(|(second, version)| (second, held_by("rival", version)));
    assert_eq!(claims(reads), [false, false, false, true]);
}

#[test]
fn a_deleted_lease_still_protects_its_holder() {
    let reads = [(0, held_by("rival", 1)), (10, None), (39, None), (40, None)];
    assert_eq!(claims(reads), [false, false, false, true]);
}

#[test]
fn only_the_holder_releases() {
    let released = |holder| Election::new("me".into(), 15).release(held_by(holder, 1).unwrap());
    assert_eq!(released("me").unwrap().spec.unwrap().holder_identity, None);
    assert_eq!(released("rival"), None);
}

#[derive(Clone, Debug)]
enum Move {
    Wait(u64),
    Read(usize),
    Write { replica: usize, is_answered: bool },
    Resign(usize),
}

struct Replica {
    election: Election,
    in_flight: Option<(Lease, Instant)>,
    acts_until: Option<Instant>,
}

/// Writes as the API server does: only over the version that was read.
fn write(stored: &mut Option<Lease>, mut lease: Lease, version: usize) -> bool {
    let current = stored.as_ref().and_then(|stored| stored.metadata.resource_version.clone());
    let is_current = lease.metadata.resource_version.replace(version.to_string()) == current;
    if is_current {
        *stored = Some(lease);
    }
    is_current
}

fn moves() -> impl Strategy<Value = Vec<Move>> {
    let one = prop_oneof![
        3 => (0..9_u64).prop_map(Move::Wait),
        4 => (0..3_usize).prop_map(Move::Read),
        4 => (0..3_usize, any::<bool>()).prop_map(|(replica, is_answered)| Move::Write { replica, is_answered }),
        1 => (0..3_usize).prop_map(Move::Resign),
    ];
    prop::collection::vec(one, 0..200)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn two_replicas_never_act_at_once_however_late_or_lost_their_requests(moves in moves()) {
        let (mut stored, mut now) = (None, Instant::now());
        let mut replicas = [("a", 6), ("b", 15), ("c", 30)].map(|(identity, seconds)| Replica {
            election: Election::new(identity.into(), seconds),
            in_flight: None,
            acts_until: None,
        });
        for (version, next) in moves.into_iter().enumerate() {
            match next {
                Move::Wait(seconds) => now += Duration::from_secs(seconds),
                Move::Read(replica) => {
                    let replica = &mut replicas[replica];
                    replica.in_flight = replica.election.claim(stored.clone(), now).map(|lease| (lease, now));
                }
                Move::Write { replica, is_answered } => {
                    let replica = &mut replicas[replica];
                    if let Some((lease, sent)) = replica.in_flight.take()
                        && write(&mut stored, lease, version)
                        && is_answered
                    {
                        replica.acts_until = Some(sent + replica.election.term());
                    }
                }
                Move::Resign(replica) => {
                    let replica = &mut replicas[replica];
                    replica.acts_until = None;
                    if let Some(lease) = stored.clone().and_then(|lease| replica.election.release(lease)) {
                        write(&mut stored, lease, version);
                    }
                }
            }
            prop_assert!(replicas.iter().filter(|replica| replica.acts_until > Some(now)).count() <= 1);
        }
    }
}
