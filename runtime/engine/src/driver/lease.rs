//! The driver's hold on rows that executors keep.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Driver;
use crate::scheduler::{Input, Recipe};
use crate::wire::DatasetId;

/// Dropping it has the rows deleted, once no job reads them.
#[derive(Debug)]
pub struct Lease {
    driver: Arc<Driver>,
    pub dataset: DatasetId,
}

impl Lease {
    pub fn new(driver: Arc<Driver>, recipe: Recipe) -> Self {
        let dataset = driver.dataset_ids.fetch_add(1, Ordering::Relaxed);
        driver.step(Input::Defined { dataset, recipe });
        Self { driver, dataset }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.driver.step(Input::Released { dataset: self.dataset });
    }
}
