//! Runs the controllers of each served scope for as long as this replica leads.
//!
//! They are futures on one task, so dropping them stops every write at once. There is nothing to drain: each of
//! their steps can be cut short and taken again.

use std::collections::BTreeMap;
use std::convert::Infallible;

use anyhow::{Result, bail};
use futures::StreamExt;
use futures::future::abortable;
use futures::stream::FuturesUnordered;

use crate::context::Context;
use crate::leader::Candidate;
use crate::namespaces::Namespaces;
use crate::scope::Scope;
use crate::{application, connect, schedule};

/// A replica that loses the Lease stands by again: an API server that restarts takes no operator with it.
pub async fn serve(
    context: &Context,
    namespaces: &Namespaces,
    candidate: Option<&mut Candidate>,
) -> Result<Infallible> {
    let mut contact =
        Some(context.listing("the Lease", &Scope::Namespace(context.client.default_namespace().into())));
    namespaces.check(&context.client).await?;
    let Some(candidate) = candidate else {
        drop(contact);
        return lead(context, namespaces).await;
    };
    loop {
        context.metrics.set_leading(false);
        tracing::info!("standing by");
        let end = candidate.win(&mut contact).await;
        tokio::select! {
            // After a pause of the whole process, the term's end is noticed before anything acts.
            biased;
            () = candidate.hold(end) => tracing::warn!("no longer leading"),
            failure = lead(context, namespaces) => return failure,
        }
    }
}

async fn lead(context: &Context, namespaces: &Namespaces) -> Result<Infallible> {
    tracing::info!("leading");
    context.metrics.set_leading(true);
    let mut changes = namespaces.scopes(context).fuse();
    let mut served = BTreeMap::new();
    let mut running = FuturesUnordered::new();
    loop {
        let wanted = tokio::select! {
            Some(wanted) = changes.next() => wanted,
            Some(outcome) = running.next() => match outcome {
                Ok(scope) => bail!("a controller of {scope} has ended"),
                Err(_aborted) => continue,
            },
            else => bail!("the watch of namespaces has ended"),
        };
        for scope in &wanted {
            served.entry(scope.clone()).or_insert_with(|| {
                tracing::info!("serving {scope}");
                let (controllers, handle) = abortable(control(context, scope.clone()));
                running.push(controllers);
                handle
            });
        }
        for (scope, handle) in served.extract_if(.., |scope, _| !wanted.contains(scope)) {
            tracing::info!("no longer serving {scope}");
            handle.abort();
        }
    }
}

/// Gives the scope back if one of its controllers ends, which none should.
async fn control(context: &Context, scope: Scope) -> Scope {
    tokio::select! {
        _ = application::run(context.clone(), scope.clone()) => {}
        _ = schedule::run(context.clone(), scope.clone()) => {}
        _ = connect::run(context.clone(), scope.clone()) => {}
    }
    scope
}
