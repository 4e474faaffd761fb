//! Decides when a Lease may be taken, by this replica's monotonic clock alone.
//!
//! The times inside a Lease come from another machine's clock, so they are written for people and never read. A
//! rival's Lease has lapsed once it has been seen unchanged for its whole duration.

use std::time::{Duration, Instant};

use k8s_openapi::api::coordination::v1::Lease;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use k8s_openapi::jiff::Timestamp;

pub struct Election {
    identity: String,
    seconds: u16,
    /// The version last read; none if there was no Lease.
    version: Option<String>,
    /// When that version was first read, and for how long its holder may rely on it.
    rival: Option<(Instant, Duration)>,
}

impl Election {
    pub fn new(identity: String, seconds: u16) -> Self {
        Self { identity, seconds, version: None, rival: None }
    }

    pub fn duration(&self) -> Duration {
        Duration::from_secs(self.seconds.into())
    }

    /// How long a claim lets this replica act, from when it was sent. The rest of the duration allows for clocks
    /// that run at different rates, and for requests in flight.
    pub fn term(&self) -> Duration {
        self.duration() * 2 / 3
    }

    /// The Lease to write in place of the one that was read by `now`, unless a rival may still be acting.
    pub fn claim(&mut self, read: Option<Lease>, now: Instant) -> Option<Lease> {
        self.observe(read.as_ref(), now);
        if self.rival.is_some_and(|(since, duration)| now.duration_since(since) < duration) {
            return None;
        }
        let mut lease = read.unwrap_or_default();
        let is_renewal = self.holds(&lease);
        let spec = lease.spec.get_or_insert_default();
        spec.renew_time = Some(MicroTime(Timestamp::now()));
        spec.lease_duration_seconds = Some(self.seconds.into());
        if !is_renewal {
            spec.holder_identity = Some(self.identity.clone());
            spec.acquire_time = spec.renew_time.clone();
            spec.lease_transitions = Some(spec.lease_transitions.map_or(0, |count| count.saturating_add(1)));
        }
        Some(lease)
    }

    /// The Lease to write so that a successor need not wait, if this replica holds it.
    pub fn release(&self, read: Lease) -> Option<Lease> {
        let mut lease = Some(read).filter(|lease| self.holds(lease))?;
        lease.spec.as_mut()?.holder_identity = None;
        Some(lease)
    }

    fn holds(&self, lease: &Lease) -> bool {
        holder(lease) == Some(&self.identity)
    }

    fn observe(&mut self, read: Option<&Lease>, now: Instant) {
        let version = read.and_then(|lease| lease.metadata.resource_version.clone());
        if version == self.version {
            return;
        }
        self.version = version;
        let duration = match read {
            // Deleting a Lease does not stop its holder.
            None => self.rival.map(|(_, duration)| duration),
            Some(lease) if holder(lease).is_none() || self.holds(lease) => None,
            Some(lease) => Some(duration_of(lease).unwrap_or(self.duration())),
        };
        self.rival = duration.map(|duration| (now, duration));
    }
}

fn holder(lease: &Lease) -> Option<&String> {
    lease.spec.as_ref()?.holder_identity.as_ref().filter(|identity| !identity.is_empty())
}

fn duration_of(lease: &Lease) -> Option<Duration> {
    Some(Duration::from_secs(lease.spec.as_ref()?.lease_duration_seconds?.try_into().ok()?))
}
