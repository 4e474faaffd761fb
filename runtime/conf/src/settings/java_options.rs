//! The few JVM options that do change Apache Spark's answers.

use super::matches;
use crate::{ConfError, Result};

pub(super) fn check(key: &str, value: &str) -> Result<()> {
    if !matches("spark.driver.*JavaOptions", key) {
        return Ok(());
    }
    for option in value.split_whitespace().map(|option| option.replace(['"', '\''], "")) {
        if option.starts_with("-Dspark.") {
            return Err(ConfError::setting(
                key,
                "cannot carry Spark settings (-Dspark.*); set them directly",
            ));
        }
        if option.strip_prefix("-Duser.timezone=").is_some_and(|zone| !is_local_zone(zone)) {
            let problem =
                "cannot change the time zone (-Duser.timezone); set spark.sql.session.timeZone instead";
            return Err(ConfError::setting(key, problem));
        }
    }
    Ok(())
}

fn is_local_zone(zone: &str) -> bool {
    let is_utc = |zone: &str| matches!(zone.trim_start_matches("Etc/"), "UTC" | "GMT");
    let local = std::env::var("TZ").or_else(|_| iana_time_zone::get_timezone());
    let local = local.as_deref().unwrap_or("UTC");
    zone == local || is_utc(zone) && is_utc(local)
}
