//! The open sessions, each with its own settings, views, files and running queries.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use firesteel_sql::Session;
use firesteel_types::{Result, SparkError};
use parking_lot::Mutex;
use uuid::Uuid;

use crate::artifacts::Artifacts;
use crate::error::stale;
use crate::operations::Operations;
use crate::options::{Options, SESSION_TIMEOUT};
use crate::pins::Pins;
use crate::proto::UserContext;
use crate::recent::Recent;
use crate::shipment::Shipment;
use crate::storage::Checkpoints;

const MAX_SESSIONS: usize = 1000;

pub type NewSession = Box<dyn Fn() -> Result<Session> + Send + Sync>;

/// A session's id is its client's choice, so it is unique only for one user.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SessionKey {
    user: String,
    id: Uuid,
}

impl SessionKey {
    pub fn new(user: &Option<UserContext>, id: &str) -> Result<Self> {
        Ok(Self { user: user.as_ref().map(|user| user.user_id.clone()).unwrap_or_default(), id: handle(id)? })
    }
}

/// Parses the id of a session or an operation.
pub fn handle(id: &str) -> Result<Uuid> {
    id.parse().map_err(|_| stale("INVALID_HANDLE.FORMAT", format!("The handle {id:?} is not a UUID.")))
}

pub struct Sessions {
    pub options: Options,
    new_session: NewSession,
    register: Mutex<Register>,
}

#[derive(Default)]
struct Register {
    open: HashMap<SessionKey, Arc<ClientSession>>,
    closed: Recent<SessionKey>,
}

impl Sessions {
    pub fn new(new_session: NewSession, options: Options) -> Self {
        Self { options, new_session, register: Mutex::default() }
    }

    /// `observed` is the server-side id that the client last saw. With one, a session is never opened
    /// afresh, for the client would carry on without its settings and views.
    pub fn get_or_open(&self, key: SessionKey, observed: Option<&str>) -> Result<Arc<ClientSession>> {
        let mut register = self.register.lock();
        let observed = observed.filter(|id| !id.is_empty());
        match register.open.get(&key) {
            Some(session) if observed.is_none_or(|id| id == session.server_side_id) => {
                session.touch();
                return Ok(Arc::clone(session));
            }
            None if register.closed.contains(&key) => return Err(closed()),
            None if observed.is_none() => {}
            _ => {
                let message = "The session is no longer there, or the server has restarted.";
                return Err(stale("INVALID_HANDLE.SESSION_CHANGED", message));
            }
        }
        if register.open.len() >= MAX_SESSIONS {
            let message = format!(
                "{MAX_SESSIONS} sessions are open. Each closes on stop(), or after {SESSION_TIMEOUT}."
            );
            return Err(stale("TOO_MANY_SESSIONS", message));
        }
        let shipment = Arc::default();
        let session = Arc::new(ClientSession {
            sql: (self.new_session)()?,
            pins: Pins::default(),
            checkpoints: Checkpoints::default(),
            artifacts: Artifacts::new(self.options.uploads.clone(), Arc::clone(&shipment)).into(),
            shipment,
            operations: Mutex::default(),
            server_side_id: Uuid::new_v4().to_string(),
            last_used: Mutex::new(Instant::now()),
        });
        register.open.insert(key, Arc::clone(&session));
        Ok(session)
    }

    pub fn get(&self, key: &SessionKey) -> Option<Arc<ClientSession>> {
        self.register.lock().open.get(key).cloned().inspect(|session| session.touch())
    }

    /// With `may_reopen`, the same id can name a new session.
    pub fn close(&self, key: &SessionKey, may_reopen: bool) -> Option<Arc<ClientSession>> {
        let mut register = self.register.lock();
        let session = register.open.remove(key)?;
        if !may_reopen {
            register.closed.add(key.clone());
        }
        session.operations.lock().close_all(&closed());
        Some(session)
    }

    pub fn close_all(&self) {
        self.close_where(|_| true);
    }

    pub async fn expire_idle(&self) -> Infallible {
        let Some(timeout) = self.options.session_timeout else { return std::future::pending().await };
        loop {
            tokio::time::sleep(self.options.maintenance_interval).await;
            self.close_where(|session| session.has_been_idle_for(timeout));
        }
    }

    fn close_where(&self, is_chosen: impl Fn(&ClientSession) -> bool) {
        let open = self.register.lock().open.clone();
        for (key, _) in open.iter().filter(|(_, session)| is_chosen(session)) {
            self.close(key, false);
        }
    }
}

pub struct ClientSession {
    pub sql: Session,
    pub pins: Pins,
    pub checkpoints: Checkpoints,
    /// Locked for the length of an upload.
    pub artifacts: tokio::sync::Mutex<Artifacts>,
    pub shipment: Arc<Shipment>,
    pub operations: Mutex<Operations>,
    pub server_side_id: String,
    last_used: Mutex<Instant>,
}

impl ClientSession {
    pub fn touch(&self) {
        *self.last_used.lock() = Instant::now();
    }

    fn has_been_idle_for(&self, time: Duration) -> bool {
        let is_unused = self.last_used.lock().elapsed() > time;
        is_unused && !self.operations.lock().is_any_open() && self.artifacts.try_lock().is_ok()
    }
}

fn closed() -> SparkError {
    let message = format!("The session was closed, or was idle for longer than {SESSION_TIMEOUT}.");
    stale("INVALID_HANDLE.SESSION_CLOSED", message)
}
