//! Adds up what pods request, as a scheduler counts it.

use std::collections::BTreeMap;

use firesteel_crds::Faults;
use k8s_openapi::api::core::v1::{Container, PodSpec};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use serde::{Serialize, Serializer};

const MIB: u128 = 1 << 20;

/// Thousandths of each resource.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Requests(BTreeMap<String, u128>);

impl Requests {
    /// What runs together at the end, or at any moment of the start if that is more.
    pub(super) fn of(pod: &PodSpec) -> Result<Self, Faults> {
        let (mut running, mut peak) = (Self::default(), Self::default());
        for container in pod.init_containers.iter().flatten() {
            let meanwhile = running.clone().plus(&Self::of_container(container)?, 1);
            peak = peak.at_least(&meanwhile);
            if container.restart_policy.as_deref() == Some("Always") {
                running = meanwhile;
            }
        }
        for container in &pod.containers {
            running = running.plus(&Self::of_container(container)?, 1);
        }
        Ok(running.at_least(&peak))
    }

    /// A limit stands in for a missing request.
    fn of_container(container: &Container) -> Result<Self, Faults> {
        let stated = container.resources.iter().flat_map(|stated| [&stated.limits, &stated.requests]);
        let parse = |(name, Quantity(text)): (&String, &Quantity)| match thousandths(text) {
            Some(amount) => Ok((name.clone(), amount)),
            None => Err(Faults::one("", format!("container {} asks for {text:?} of {name}", container.name))),
        };
        stated.flatten().flatten().map(parse).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn plus(self, other: &Self, times: usize) -> Self {
        self.combine(other, |own, other| own.saturating_add(other.saturating_mul(times as u128)))
    }

    fn at_least(self, other: &Self) -> Self {
        self.combine(other, u128::max)
    }

    fn combine(mut self, other: &Self, combined: impl Fn(u128, u128) -> u128) -> Self {
        for (name, &amount) in &other.0 {
            let own = self.0.entry(name.clone()).or_default();
            *own = combined(*own, amount);
        }
        self.0.retain(|_, amount| *amount > 0);
        self
    }
}

impl Serialize for Requests {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let quantity = |amount: u128| match (amount % 1000, amount / 1000) {
            (0, whole) if whole % MIB == 0 => format!("{}Mi", whole / MIB),
            (0, whole) => whole.to_string(),
            _ => format!("{amount}m"),
        };
        serializer.collect_map(self.0.iter().map(|(name, &amount)| (name, quantity(amount))))
    }
}

/// Reads a Kubernetes quantity.
fn thousandths(text: &str) -> Option<u128> {
    let (number, scale) = match text.strip_suffix('i') {
        Some(rest) => scaled(rest, "KMGTPE", 1024.0, 1)?,
        None => scaled(text, "num kMGTPE", 1000.0, -3).unwrap_or((text, 1.0)),
    };
    let amount = number.parse::<f64>().ok()? * scale * 1000.0;
    (amount.is_finite() && amount >= 0.0).then(|| amount.round() as u128)
}

/// Splits off one of `prefixes`, which stand for successive powers of `base`.
fn scaled<'a>(text: &'a str, prefixes: &str, base: f64, first_power: i32) -> Option<(&'a str, f64)> {
    let mut powers = prefixes.chars().zip(first_power..);
    powers.find_map(|(prefix, power)| Some((text.strip_suffix(prefix)?, base.powi(power))))
}
