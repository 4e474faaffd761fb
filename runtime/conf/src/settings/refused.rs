//! The settings that could change an answer, or promise protection, and that Firesteel does not act on.

use super::{Group, reason_in};

/// Accepted with the one value that describes what Firesteel does.
pub(super) const PINNED: &[(&str, &str)] = &[
    ("spark.acls.enable", "false"),
    ("spark.files.ignoreCorruptFiles", "false"),
    ("spark.files.ignoreMissingFiles", "false"),
    ("spark.io.encryption.enabled", "false"),
    ("spark.ssl.enabled", "false"),
    ("spark.ssl.ui.enabled", "false"),
    ("spark.kubernetes.pyspark.pythonVersion", "3"),
    ("spark.sql.ansi.doubleQuotedIdentifiers", "false"),
    ("spark.sql.ansi.enforceReservedKeywords", "false"),
    ("spark.sql.ansi.relationPrecedence", "false"),
    ("spark.sql.columnNameOfCorruptRecord", "_corrupt_record"),
    ("spark.sql.crossJoin.enabled", "true"),
    ("spark.sql.defaultCatalog", "spark_catalog"),
    ("spark.sql.groupByAliases", "true"),
    ("spark.sql.groupByOrdinal", "true"),
    ("spark.sql.legacy.allowNegativeScaleOfDecimal", "false"),
    ("spark.sql.legacy.ctePrecedencePolicy", "CORRECTED"),
    ("spark.sql.legacy.parquet.nanosAsLong", "false"),
    ("spark.sql.orderByOrdinal", "true"),
    ("spark.sql.parquet.binaryAsString", "false"),
    ("spark.sql.parquet.datetimeRebaseModeInRead", "CORRECTED"),
    ("spark.sql.parquet.datetimeRebaseModeInWrite", "CORRECTED"),
    ("spark.sql.parquet.int96AsTimestamp", "true"),
    ("spark.sql.parquet.int96RebaseModeInRead", "CORRECTED"),
    ("spark.sql.parquet.int96RebaseModeInWrite", "CORRECTED"),
    ("spark.sql.parser.escapedStringLiterals", "false"),
    ("spark.sql.parser.quotedRegexColumnNames", "false"),
    ("spark.sql.pyspark.toJSON.returnDataFrame", "false"),
    ("spark.sql.retainGroupColumns", "true"),
    ("spark.sql.runSQLOnFiles", "true"),
    ("spark.sql.storeAssignmentPolicy", "ANSI"),
    ("spark.sql.timestampType", "TIMESTAMP_LTZ"),
];

const REFUSED: &[Group] = &[
    (
        "it loads JVM code, which needs an Apache Spark image",
        &[
            "spark.connect.extensions.*",
            "spark.connect.grpc.interceptor.classes",
            "spark.jars",
            "spark.jars.packages",
            "spark.kubernetes.<role>.pod.featureSteps",
            "spark.plugins",
            "spark.sql.catalog.*",
            "spark.sql.extensions",
            "spark.ui.filters",
        ],
    ),
    (
        "a token does not belong among the settings; see `firesteel server --help` and `firesteel credentials`",
        &["spark.connect.authenticate.*"],
    ),
    ("use the manifest's driver.template instead", &["spark.kubernetes.driver.podTemplateFile"]),
    (
        "only the operator acts on it, in a manifest's sparkConf; for a claim for each executor, put an \
         ephemeral volume in spec.volumes",
        &[
            "spark.kubernetes.executor.secretKeyRef.*",
            "spark.kubernetes.executor.secrets.*",
            "spark.kubernetes.executor.volumes.*",
        ],
    ),
    (
        "Firesteel cannot give the protection that it asks for",
        &["spark.kerberos.*", "spark.kubernetes.kerberos.*"],
    ),
];

/// Namespaces in which a key that no table lists may change an answer.
const REFUSED_UNLESS_LISTED: &[Group] = &[
    ("Firesteel lacks this legacy behaviour", &["spark.sql.legacy.*"]),
    ("it could change an answer, and Firesteel does not act on it", &["spark.sql.*"]),
    (
        "Firesteel does not use Hadoop or Hive, and it could change an answer",
        &["spark.hadoop.*", "spark.hive.*"],
    ),
];

pub(super) fn reason(key: &str) -> Option<&'static str> {
    reason_in(REFUSED, key)
}

pub(super) fn reason_for_unknown(key: &str) -> Option<&'static str> {
    reason_in(REFUSED_UNLESS_LISTED, key)
}
