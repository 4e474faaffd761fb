//! The settings that cannot change an answer, and why Firesteel has no use for them.

use super::{Group, matches, reason_in};

/// What Firesteel does whatever is asked, so that asking for the same draws no warning.
/// PySpark reads most of these, and parses the sizes as plain integers.
pub(super) const FIXED: &[(&str, &str)] = &[
    ("spark.connect.session.planCompression.defaultAlgorithm", "NONE"),
    ("spark.connect.session.planCompression.threshold", "-1"),
    ("spark.kubernetes.allocation.pods.allocator", "direct"),
    ("spark.sql.catalogImplementation", "in-memory"),
    ("spark.sql.connect.serverStacktrace.enabled", "false"),
    ("spark.sql.execution.arrow.enabled", "true"),
    ("spark.sql.execution.arrow.pyspark.enabled", "true"),
    ("spark.sql.execution.arrow.pyspark.fallback.enabled", "true"),
    ("spark.sql.execution.pythonUDF.arrow.enabled", "true"),
    ("spark.sql.execution.pythonUDTF.arrow.enabled", "true"),
    ("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS"),
    ("spark.sql.pyspark.jvmStacktrace.enabled", "false"),
    ("spark.sql.session.localRelationBatchOfChunksSizeBytes", "1073741824"),
    // With the limit at the threshold, PySpark refuses larger local data and never uploads an artifact.
    ("spark.sql.session.localRelationCacheThreshold", "67108864"),
    ("spark.sql.session.localRelationSizeLimit", "67108864"),
    ("spark.sql.session.localRelationChunkSizeBytes", "16777216"),
    ("spark.sql.session.localRelationChunkSizeRows", "10000"),
    ("spark.sql.timeType.enabled", "true"),
    ("spark.eventLog.compress", "false"),
    ("spark.eventLog.rolling.enabled", "false"),
];

/// An application that never uses what these concern runs as well without them.
const REFUSED_AT_USE: &[&str] = &[
    "spark.hadoop.fs.azure.encryption.*",
    "spark.hadoop.fs.gs.auth.impersonation.*",
    "spark.hadoop.fs.gs.encryption.*",
    "spark.hadoop.fs.s3a.*acl.default",
    "spark.hadoop.fs.s3a.*assumed.role.arn",
    "spark.hadoop.fs.s3a.*credential.provider.path",
    "spark.hadoop.fs.s3a.*delegation.token.binding",
    "spark.sql.avro.datetimeRebaseModeIn*",
    "spark.sql.parquet.writeLegacyFormat",
];

const IGNORED: &[Group] = &[
    ("a read or a write that it would change fails with an error", REFUSED_AT_USE),
    (
        "Firesteel has no JVM",
        &[
            "spark.<role>.*ClassPath",
            "spark.<role>.*JavaOptions",
            "spark.<role>.extraLibraryPath",
            "spark.<role>.userClassPathFirst",
            "spark.extraListeners",
            "spark.jars.*",
            "spark.kryo*",
            "spark.serializer*",
            "spark.sql.codegen.*",
            "spark.sql.connect.*",
            "spark.sql.datetime.java8API.enabled",
            "spark.sql.queryExecutionListeners",
            "spark.unsafe.*",
        ],
    ),
    (
        "Firesteel manages memory, shuffles and connections in its own way",
        &[
            "spark.blockManager.*",
            "spark.broadcast.*",
            "spark.buffer.*",
            "spark.cleaner.*",
            "spark.executor.heartbeat*",
            "spark.io.*",
            "spark.memory.*",
            "spark.network.*",
            "spark.rdd.*",
            "spark.reducer.*",
            "spark.rpc.*",
            "spark.shuffle.*",
            "spark.sql.broadcastTimeout",
            "spark.sql.inMemoryColumnarStorage.*",
            "spark.sql.maxBroadcastTableSize",
            "spark.sql.shuffle.*",
            "spark.sql.*.buffer.in.memory.threshold",
            "spark.sql.*.buffer.spill.threshold",
            "spark.storage.*",
        ],
    ),
    (
        "it tunes Apache Spark's planner or scheduler, and Firesteel has its own",
        &[
            "spark.default.parallelism",
            "spark.locality.*",
            "spark.scheduler.*",
            "spark.speculation.*",
            "spark.sql.adaptive.*",
            "spark.sql.analyzer.maxIterations",
            "spark.sql.bucketing.*",
            "spark.sql.cbo.*",
            "spark.sql.constraintPropagation.enabled",
            "spark.sql.exchange.reuse",
            "spark.sql.execution.reuseSubquery",
            "spark.sql.execution.sortBeforeRepartition",
            "spark.sql.execution.topKSortFallbackThreshold",
            "spark.sql.execution.useObjectHashAggregateExec",
            "spark.sql.join.preferSortMergeJoin",
            "spark.sql.leafNodeDefaultParallelism",
            "spark.sql.limit.*",
            "spark.sql.objectHashAggregate.*",
            "spark.sql.optimizer.dynamicPartitionPruning.*",
            "spark.sql.optimizer.excludedRules",
            "spark.sql.optimizer.maxIterations",
            "spark.sql.optimizer.nested*",
            "spark.sql.optimizer.runtime*",
            "spark.sql.sort.enableRadixSort",
            "spark.sql.statistics.*",
            "spark.sql.subexpressionElimination.*",
            "spark.stage.*",
            "spark.task.*",
        ],
    ),
    (
        "it tunes Apache Spark's file readers, and Firesteel has its own",
        &[
            "spark.sql.files.*PartitionNum",
            "spark.sql.files.openCostInBytes",
            "spark.sql.avro.*",
            "spark.sql.orc.*",
            "spark.sql.parquet.aggregatePushdown",
            "spark.sql.parquet.columnarReaderBatchSize",
            "spark.sql.parquet.*VectorizedReader",
            "spark.sql.parquet.filterPushdown*",
            "spark.sql.sources.bucketing.*",
            "spark.sql.sources.parallelPartitionDiscovery.*",
            "spark.sql.sources.useV1SourceList",
            "spark.sql.*.filterPushdown.enabled",
        ],
    ),
    (
        "it tunes Hadoop's client of a store, and Firesteel has its own",
        &[
            "spark.hadoop.fs.AbstractFileSystem.*",
            "spark.hadoop.fs.azure.*",
            "spark.hadoop.fs.gs.*",
            "spark.hadoop.fs.s3*",
            "spark.hadoop.google.cloud.*",
        ],
    ),
    (
        "Firesteel commits output in its own way",
        &[
            "spark.hadoop.mapreduce.fileoutputcommitter.*",
            "spark.hadoop.mapreduce.outputcommitter.*",
            "spark.sql.parquet.output*",
            "spark.sql.sources.commitProtocolClass",
        ],
    ),
    (
        "rows always travel to and from Python as Arrow batches that Firesteel sizes",
        &["spark.sql.execution.arrow.fallback.enabled", "spark.sql.execution.arrow.*PerBatch"],
    ),
    (
        "it concerns Apache Spark's web UI, logs or metrics",
        &[
            "spark.<role>.log*",
            "spark.eventLog.*",
            "spark.history.*",
            "spark.log.*",
            "spark.logConf",
            "spark.metrics.*",
            "spark.sql.debug.maxToStringFields",
            "spark.sql.maxMetadataStringLength",
            "spark.sql.maxPlanStringLength",
            "spark.sql.planChangeLog.*",
            "spark.sql.ui.*",
            "spark.ui.*",
        ],
    ),
    (
        "executors dial the driver's address, and need not wait for its Service",
        &["spark.kubernetes.allocation.driver.readinessTimeout"],
    ),
    ("Firesteel has Python workers of its own", &["spark.python.*", "spark.sql.execution.pythonUD*"]),
    (
        "it belongs to a feature that Firesteel lacks, and that fails with an error if it is used",
        &["spark.sql.hive.*", "spark.sql.streaming.*", "spark.streaming.*"],
    ),
];

/// What follows `spark.` in the keys that Apache Spark defines, where no pattern above covers it all.
const NAMESPACES: &str = "acls admin api app appStatusStore archives authenticate barrier blacklist block checkpoint \
    connect cores decommission default deploy diskStore driver excludeOnFailure executor file files graphx hadoopRDD \
    kubernetes local master mesos modify port pyspark r redaction remote resources security shutdown ssl standalone \
    submit taskMetrics worker yarn";

pub(super) fn reason(key: &str) -> Option<&'static str> {
    reason_in(IGNORED, key)
}

/// Whether a read or a write that the key concerns must fail, unless the key has its default.
pub fn is_refused_at_use(key: &str) -> bool {
    REFUSED_AT_USE.iter().any(|pattern| matches(pattern, key))
}

pub(super) fn is_sparks(key: &str) -> bool {
    let namespace = key.strip_prefix("spark.").and_then(|rest| rest.split('.').next());
    namespace.is_some_and(|namespace| NAMESPACES.split(' ').any(|known| known == namespace))
}

/// Whether the operator writes this key for Apache Spark's sake, whatever the image. Firesteel's pages use
/// relative links and its metrics have fixed names, so it needs none of them, and the user has nothing to mend.
pub(super) fn is_moot(key: &str) -> bool {
    ["spark.ui.proxyBase", "spark.ui.proxyRedirectUri", "spark.metrics.namespace", "spark.metrics.conf*"]
        .iter()
        .any(|pattern| matches(pattern, key))
}
