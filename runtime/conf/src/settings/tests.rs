//! Holds the tables to their promise, and the manual to the tables.

use std::collections::BTreeSet;

use super::*;

fn refusal(key: &str, value: &str) -> String {
    match check(key, value) {
        Verdict::Refused(reason) => reason,
        other => panic!("{key}: {other:?}"),
    }
}

#[test]
fn tuning_draws_a_warning_that_names_the_key_and_hides_the_value() {
    let keys = [
        "spark.serializer",
        "spark.kryoserializer.buffer.max",
        "spark.executor.extraJavaOptions",
        "spark.sql.adaptive.enabled",
        "spark.eventLog.buffer.kb",
        "spark.hadoop.fs.s3a.connection.maximum",
        "spark.executor.memroy",
        "spark.yarn.queue",
        "spark.sql.catalogImplementation",
    ];
    for key in keys {
        let Verdict::Ignored(warning) = check(key, "hunter2") else { panic!("{key}") };
        assert!(warning.starts_with(key) && !warning.contains("hunter2"), "{warning}");
    }
}

#[test]
fn what_could_change_an_answer_or_drop_protection_is_refused_by_name() {
    let keys = [
        "spark.sql.extensions",
        "spark.sql.catalog.lake.password",
        "spark.sql.legacy.interval.enabled",
        "spark.sql.legacy.ctePrecedencePolicy",
        "spark.sql.noSuchKey",
        "spark.hadoop.fs.defaultFS",
        "spark.jars.packages",
        "spark.kubernetes.executor.volumes.hostPath.data.mount.path",
        "spark.io.encryption.enabled",
        "spark.connect.authenticate.token",
    ];
    for key in keys {
        let reason = refusal(key, "hunter2");
        assert!(reason.starts_with(key) && !reason.contains("hunter2"), "{reason}");
    }
}

#[test]
fn asking_for_what_firesteel_already_does_is_fine() {
    assert_eq!(check("spark.sql.legacy.ctePrecedencePolicy", "corrected"), Verdict::Honoured);
    assert_eq!(check("spark.jars", ""), Verdict::Honoured);
    assert_eq!(check("spark.dynamicAllocation.enabled", "false"), Verdict::Honoured);
}

#[test]
fn users_own_keys_are_data() {
    for key in ["spark.myapp.x", "spark.login.name", "spark.sqlserver.url", "spark.drivers", "run_date", ""] {
        assert_eq!(check(key, "anything"), Verdict::Honoured, "{key}");
        assert!(!is_static(key));
    }
}

#[test]
fn values_are_validated() {
    assert_eq!(
        refusal("spark.sql.ansi.enabled", "yes"),
        "spark.sql.ansi.enabled must be true or false, not \"yes\""
    );
    assert!(refusal("spark.sql.shuffle.partitions", "0").contains("from 1 to"));
    assert!(refusal("spark.executor.memory", "1.5g").contains("a size such as"));
    assert!(refusal("spark.kubernetes.container.image.pullPolicy", "always").contains("Always"));
    assert_eq!(check("spark.sql.autoBroadcastJoinThreshold", "-1"), Verdict::Honoured);
}

#[test]
fn java_options_that_change_answers_are_refused() {
    let key = "spark.driver.extraJavaOptions";
    assert!(refusal(key, "-Xss4m -Duser.timezone=Antarctica/Troll").contains("spark.sql.session.timeZone"));
    assert!(refusal(key, "'-Dspark.sql.ansi.enabled=false'").contains("-Dspark.*"));
}

#[test]
fn what_the_operator_writes_draws_no_warning() {
    let conf = SparkConf::from_iter([
        ("spark.dynamicAllocation.enabled", "true"),
        ("spark.dynamicAllocation.shuffleTracking.timeout", "60000"),
        ("spark.kubernetes.driver.secrets.keys", "/keys"),
        ("spark.metrics.conf.*.sink.jmx.class", "JmxSink"),
        ("spark.ui.proxyBase", "/jobs/etl"),
    ]);
    assert_eq!(check_all(&conf), Ok(Vec::new()));
}

#[test]
fn only_application_settings_are_static() {
    assert!(is_static("spark.executor.memory") && is_static("spark.executorEnv.X"));
    assert!(!is_static("spark.sql.ansi.enabled") && !is_static("spark.app.name"));
}

#[test]
fn every_default_is_itself_honoured() {
    let defaults = honoured::all().filter_map(|setting| Some((setting.key, setting.default?)));
    for (pattern, value) in defaults.chain(refused::PINNED.iter().chain(ignored::FIXED).copied()) {
        let key = pattern.replace("<role>", "driver");
        assert_eq!((check(&key, value), default(&key)), (Verdict::Honoured, Some(value)), "{key}");
    }
}

/// A row of the manual lists keys in its first cell and, in code style, their defaults in its second.
#[test]
fn the_manual_lists_exactly_the_honoured_settings_and_their_defaults() {
    let manual = include_str!("../../../../docs/configuration.md");
    let quoted = |cell: &str| cell.split('`').skip(1).step_by(2).map(str::to_owned).collect::<Vec<_>>();
    let mut documented = BTreeSet::new();
    for row in manual.lines().filter(|line| line.starts_with("| `spark.")) {
        let cells: Vec<&str> = row.split('|').collect();
        let mut defaults = quoted(cells[2]).into_iter();
        documented.extend(quoted(cells[1]).into_iter().map(|key| (key, defaults.next())));
    }
    let honoured: BTreeSet<_> =
        honoured::all().map(|setting| (setting.key.to_owned(), setting.default.map(str::to_owned))).collect();
    let differences: Vec<_> = honoured.symmetric_difference(&documented).collect();
    assert!(differences.is_empty(), "the manual and the table differ on {differences:#?}");
}
