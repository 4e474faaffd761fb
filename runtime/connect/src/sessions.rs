//! The open sessions, each with its own settings, views and running queries.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::{Duration, Instant};

use firesteel_sql::Session;
use firesteel_types::{Result, SparkError};
use parking_lot::Mutex;
use uuid::Uuid;

use crate::error::stale;
use crate::operation::Operation;
use crate::pins::Pins;
use crate::proto::UserContext;

const MAX_SESSIONS: usize = 1000;
/// PySpark does not release its session when it exits, so idle ones have to expire.
const MAX_IDLE: Duration = Duration::from_secs(60 * 60);
/// So few sessions never expire: an application may think for hours between two queries.
const ALWAYS_KEPT: usize = 16;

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
    new_session: NewSession,
    open: Mutex<HashMap<SessionKey, Arc<ClientSession>>>,
}

impl Sessions {
    pub fn new(new_session: NewSession) -> Self {
        Self { new_session, open: Mutex::default() }
    }

    /// `observed` is the server-side id that the client last saw. With one, a session is never opened
    /// afresh, for the client would carry on without its settings and views.
    pub fn get_or_open(&self, key: SessionKey, observed: Option<&str>) -> Result<Arc<ClientSession>> {
        let mut open = self.open.lock();
        let observed = observed.filter(|id| !id.is_empty());
        match open.get(&key) {
            Some(session) if observed.is_none_or(|id| id == session.server_side_id) => {
                *session.last_used.lock() = Instant::now();
                return Ok(Arc::clone(session));
            }
            None if observed.is_none() => {}
            _ => {
                let message = "The session was closed or has expired, or the server has restarted.";
                return Err(stale("INVALID_HANDLE.SESSION_CHANGED", message));
            }
        }
        if open.len() >= ALWAYS_KEPT {
            open.retain(|_, session| !session.has_expired());
        }
        if open.len() >= MAX_SESSIONS {
            let message =
                format!("{MAX_SESSIONS} sessions are open. Each closes on stop(), or after an idle hour.");
            return Err(stale("TOO_MANY_SESSIONS", message));
        }
        let session = Arc::new(ClientSession::new((self.new_session)()?));
        open.insert(key, Arc::clone(&session));
        Ok(session)
    }

    pub fn get(&self, key: &SessionKey) -> Option<Arc<ClientSession>> {
        self.open.lock().get(key).cloned().inspect(|session| *session.last_used.lock() = Instant::now())
    }

    pub fn close(&self, key: &SessionKey) -> Option<Arc<ClientSession>> {
        self.open.lock().remove(key).inspect(|session| session.close())
    }

    pub fn close_all(&self) {
        self.open.lock().drain().for_each(|(_, session)| session.close());
    }
}

pub struct ClientSession {
    pub sql: Session,
    pub pins: Pins,
    pub server_side_id: String,
    operations: Mutex<HashMap<Uuid, Arc<Operation>>>,
    last_used: Mutex<Instant>,
}

impl ClientSession {
    fn new(sql: Session) -> Self {
        Self {
            sql,
            pins: Pins::default(),
            server_side_id: Uuid::new_v4().to_string(),
            operations: Mutex::default(),
            last_used: Mutex::new(Instant::now()),
        }
    }

    pub fn add_operation(&self, id: Uuid, operation: Operation) -> Result<Arc<Operation>> {
        match self.operations.lock().entry(id) {
            Entry::Vacant(entry) => Ok(Arc::clone(entry.insert(Arc::new(operation)))),
            Entry::Occupied(_) => Err(stale(
                "INVALID_HANDLE.OPERATION_ALREADY_EXISTS",
                format!("The operation {id} has started already."),
            )),
        }
    }

    pub fn operation(&self, id: Uuid) -> Option<Arc<Operation>> {
        self.operations.lock().get(&id).cloned()
    }

    pub fn remove_operation(&self, id: Uuid) -> Option<Arc<Operation>> {
        *self.last_used.lock() = Instant::now();
        self.operations.lock().remove(&id)
    }

    /// Interrupts the operations that `chosen` picks, and gives the ids of those that were running.
    pub fn interrupt(&self, chosen: impl Fn(Uuid, &Operation) -> bool) -> Vec<String> {
        let operations = self.operations.lock();
        let interrupted =
            operations.iter().filter(|&(&id, operation)| chosen(id, operation) && operation.interrupt());
        interrupted.map(|(id, _)| id.to_string()).collect()
    }

    fn has_expired(&self) -> bool {
        let is_idle = self.last_used.lock().elapsed() > MAX_IDLE;
        is_idle && self.operations.lock().values().all(|operation| operation.is_closed())
    }

    fn close(&self) {
        self.operations.lock().drain().for_each(|(_, operation)| operation.close(closed()));
    }
}

fn closed() -> SparkError {
    stale("INVALID_HANDLE.SESSION_CLOSED", "The session was closed while this query ran.")
}
