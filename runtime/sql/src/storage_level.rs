//! Where a program asks for cached rows to be kept.

use firesteel_types::{ErrorKind, Result, SparkError};

/// Only `use_memory` changes what the engine does. The rest is remembered for `DataFrame.storageLevel`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StorageLevel {
    pub use_disk: bool,
    pub use_memory: bool,
    pub use_off_heap: bool,
    pub deserialized: bool,
    pub replication: i32,
}

impl StorageLevel {
    pub const NONE: Self =
        Self { use_disk: false, use_memory: false, use_off_heap: false, deserialized: false, replication: 1 };
    pub const MEMORY_AND_DISK: Self =
        Self { use_disk: true, use_memory: true, deserialized: true, ..Self::NONE };

    /// By its name in SQL, such as `MEMORY_ONLY_SER_2`.
    pub fn named(name: &str) -> Result<Self> {
        let upper = name.to_uppercase();
        let (place, replication) = match upper.rsplit_once('_') {
            Some((place, "2")) => (place, 2),
            Some((place @ "DISK_ONLY", "3")) => (place, 3),
            _ => (upper.as_str(), 1),
        };
        let serialized = Self { deserialized: false, ..Self::MEMORY_AND_DISK };
        let level = match place {
            "NONE" => Self::NONE,
            "DISK_ONLY" => Self { use_disk: true, ..Self::NONE },
            "MEMORY_ONLY" => Self { use_disk: false, ..Self::MEMORY_AND_DISK },
            "MEMORY_ONLY_SER" => Self { use_disk: false, ..serialized },
            "MEMORY_AND_DISK" => Self::MEMORY_AND_DISK,
            "MEMORY_AND_DISK_SER" => serialized,
            "OFF_HEAP" => Self { use_off_heap: true, ..serialized },
            _ => {
                let message = format!("There is no storage level named {name:?}.");
                return Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_STORAGE_LEVEL", message));
            }
        };
        Ok(Self { replication, ..level })
    }
}
