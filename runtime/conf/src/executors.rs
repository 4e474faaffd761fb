//! Spark's rules for the number of an application's executors.

use crate::{ConfError, Result, SparkConf};

pub const DYNAMIC: &str = "spark.dynamicAllocation.enabled";
pub const INSTANCES: &str = "spark.executor.instances";
pub const MIN: &str = "spark.dynamicAllocation.minExecutors";
pub const MAX: &str = "spark.dynamicAllocation.maxExecutors";
const INITIAL: &str = "spark.dynamicAllocation.initialExecutors";
const DEFAULT_INSTANCES: usize = 2;

/// Without dynamic allocation, the three are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExecutorCount {
    /// Asked for when the application starts.
    pub initial: usize,
    pub min: usize,
    pub max: Option<usize>,
}

impl ExecutorCount {
    pub fn of(conf: &SparkConf) -> Result<Self> {
        let count = |key| conf.get_int::<usize>(key);
        let positive = |key| match count(key)? {
            Some(0) => Err(ConfError::bad_value(key, "0", "at least 1")),
            count => Ok(count),
        };
        if !conf.is_enabled(DYNAMIC)? {
            let instances = positive(INSTANCES)?.unwrap_or(DEFAULT_INSTANCES);
            return Ok(Self { initial: instances, min: instances, max: Some(instances) });
        }
        let (min, max) = (count(MIN)?.unwrap_or(0), positive(MAX)?);
        if let Some(max) = max.filter(|&max| max < min) {
            return Err(ConfError::bad_value(MIN, &min.to_string(), format!("at most {MAX} ({max})")));
        }
        let asked = count(INITIAL)?.max(count(INSTANCES)?).unwrap_or(0);
        Ok(Self { initial: asked.clamp(min, max.unwrap_or(usize::MAX)), min, max })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(properties: &[(&str, &str)]) -> Result<(usize, usize, Option<usize>)> {
        let ExecutorCount { initial, min, max } = ExecutorCount::of(&properties.iter().copied().collect())?;
        Ok((initial, min, max))
    }

    #[test]
    fn a_fixed_number_ignores_the_bounds() {
        assert_eq!(count(&[]), Ok((2, 2, Some(2))));
        assert_eq!(count(&[(INSTANCES, "5"), (MAX, "1")]), Ok((5, 5, Some(5))));
        assert!(count(&[(INSTANCES, "0")]).is_err());
    }

    #[test]
    fn a_dynamic_application_starts_with_the_largest_number_that_fits() {
        let dynamic = (DYNAMIC, "true");
        assert_eq!(count(&[dynamic, (INSTANCES, "0")]), Ok((0, 0, None)));
        assert_eq!(count(&[dynamic, (MIN, "4"), (INSTANCES, "3")]), Ok((4, 4, None)));
        assert_eq!(count(&[dynamic, (INITIAL, "3"), (INSTANCES, "9"), (MAX, "5")]), Ok((5, 0, Some(5))));
        assert!(count(&[dynamic, (MIN, "2"), (MAX, "1")]).unwrap_err().to_string().starts_with(MIN));
    }
}
