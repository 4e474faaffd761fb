//! The settings that Firesteel acts on. `docs/configuration.md` says what each does.

use super::kind::Kind::{
    self, Cpu, Factor, Flag, Int, Long, OneOf, Patience, Port, Share, Size, Text, Threshold, Time, Word,
};
use super::matches;

pub(super) struct Setting {
    pub key: &'static str,
    pub kind: Kind,
    pub default: Option<&'static str>,
}

const fn optional(key: &'static str, kind: Kind) -> Setting {
    Setting { key, kind, default: None }
}

const fn defaulted(key: &'static str, kind: Kind, default: &'static str) -> Setting {
    Setting { key, kind, default: Some(default) }
}

pub(super) fn all() -> impl Iterator<Item = &'static Setting> {
    SESSION.iter().chain(STORES).chain(CLIENT).chain(APPLICATION)
}

pub(super) fn find(key: &str) -> Option<&'static Setting> {
    all().find(|setting| matches(setting.key, key) || is_for_one_bucket(setting.key, key))
}

fn is_for_one_bucket(general: &str, key: &str) -> bool {
    let name = general.strip_prefix("spark.hadoop.fs.s3a");
    name.zip(key.strip_prefix("spark.hadoop.fs.s3a.bucket.")).is_some_and(|(name, rest)| rest.ends_with(name))
}

const SESSION: &[Setting] = &[
    optional("spark.app.name", Text),
    defaulted("spark.sql.ansi.enabled", Flag, "true"),
    optional("spark.sql.session.timeZone", Text),
    defaulted("spark.sql.caseSensitive", Flag, "false"),
    defaulted("spark.sql.mapKeyDedupPolicy", Word(&["EXCEPTION", "LAST_WIN"]), "EXCEPTION"),
    defaulted("spark.sql.decimalOperations.allowPrecisionLoss", Flag, "true"),
    defaulted("spark.sql.legacy.sizeOfNull", Flag, "true"),
    defaulted("spark.sql.legacy.timeParserPolicy", Word(&["CORRECTED", "EXCEPTION", "LEGACY"]), "CORRECTED"),
    defaulted("spark.sql.shuffle.partitions", Int(1), "200"),
    defaulted("spark.sql.autoBroadcastJoinThreshold", Threshold, "10485760b"),
    defaulted("spark.sql.sources.default", Text, "parquet"),
    defaulted("spark.sql.files.maxPartitionBytes", Size, "134217728b"),
    defaulted("spark.sql.files.ignoreCorruptFiles", Flag, "false"),
    defaulted("spark.sql.files.ignoreMissingFiles", Flag, "false"),
    defaulted("spark.sql.files.maxRecordsPerFile", Long, "0"),
    defaulted("spark.sql.sources.partitionOverwriteMode", Word(&["STATIC", "DYNAMIC"]), "STATIC"),
    defaulted("spark.sql.warehouse.dir", Text, "spark-warehouse"),
    defaulted("spark.sql.parquet.mergeSchema", Flag, "false"),
    defaulted("spark.sql.orc.mergeSchema", Flag, "false"),
    defaulted("spark.sql.parquet.compression.codec", Text, "snappy"),
    defaulted("spark.sql.orc.compression.codec", Text, "zstd"),
    defaulted("spark.sql.avro.compression.codec", Text, "snappy"),
];

/// A key of S3 also has a form for one bucket, and one of Azure for one account.
const STORES: &[Setting] = &[
    optional("spark.hadoop.fs.s3a.access.key", Text),
    optional("spark.hadoop.fs.s3a.secret.key", Text),
    optional("spark.hadoop.fs.s3a.session.token", Text),
    optional("spark.hadoop.fs.s3a.aws.credentials.provider", Text),
    optional("spark.hadoop.fs.s3a.endpoint", Text),
    optional("spark.hadoop.fs.s3a.endpoint.region", Text),
    optional("spark.hadoop.fs.s3a.path.style.access", Flag),
    optional("spark.hadoop.fs.s3a.connection.ssl.enabled", Flag),
    optional("spark.hadoop.fs.s3a.proxy.host", Text),
    optional("spark.hadoop.fs.s3a.proxy.port", Port),
    optional("spark.hadoop.fs.s3a.requester.pays.enabled", Flag),
    optional("spark.hadoop.fs.s3a.retry.limit", Int(0)),
    optional("spark.hadoop.fs.s3a.encryption.algorithm", Text),
    optional("spark.hadoop.fs.s3a.encryption.key", Text),
    optional("spark.hadoop.fs.s3a.server-side-encryption-algorithm", Text),
    optional("spark.hadoop.fs.s3a.server-side-encryption.key", Text),
    optional("spark.hadoop.fs.gs.storage.root.url", Text),
    optional("spark.hadoop.fs.gs.auth.type", Text),
    optional("spark.hadoop.fs.gs.auth.service.account.json.keyfile", Text),
    optional("spark.hadoop.google.cloud.auth.type", Text),
    optional("spark.hadoop.google.cloud.auth.service.account.json.keyfile", Text),
    optional("spark.hadoop.fs.azure.account.key*", Text),
    optional("spark.hadoop.fs.azure.sas.fixed.token*", Text),
    optional("spark.hadoop.fs.azure.account.oauth2.client.*", Text),
    optional("spark.hadoop.fs.azure.account.oauth2.msi.tenant*", Text),
    optional("spark.hadoop.fs.azure.account.oauth2.token.file*", Text),
    optional("spark.hadoop.dfs.*", Text),
];

/// PySpark asks the server for these and acts on them itself.
const CLIENT: &[Setting] = &[
    defaulted("spark.python.sql.dataFrameDebugging.enabled", Flag, "false"),
    defaulted("spark.sql.stackTracesInDataFrameContext", Int(1), "1"),
    defaulted("spark.sql.repl.eagerEval.enabled", Flag, "false"),
    defaulted("spark.sql.repl.eagerEval.maxNumRows", Int(0), "20"),
    defaulted("spark.sql.repl.eagerEval.truncate", Int(0), "20"),
    defaulted("spark.sql.execution.arrow.pyspark.selfDestruct.enabled", Flag, "false"),
    defaulted("spark.sql.execution.arrow.useLargeVarTypes", Flag, "false"),
    defaulted("spark.sql.execution.pandas.convertToArrowArraySafely", Flag, "true"),
    defaulted("spark.sql.execution.pandas.inferPandasDictAsMap", Flag, "false"),
    defaulted("spark.sql.execution.pandas.structHandlingMode", OneOf(&["legacy", "row", "dict"]), "legacy"),
    defaulted("spark.sql.execution.pyspark.binaryAsBytes", Flag, "true"),
    defaulted("spark.sql.pyspark.inferNestedDictAsStruct.enabled", Flag, "false"),
    defaulted("spark.sql.pyspark.legacy.inferArrayTypeFromFirstElement.enabled", Flag, "false"),
    defaulted("spark.sql.pyspark.legacy.inferMapTypeFromFirstPair.enabled", Flag, "false"),
    defaulted("spark.sql.pyspark.plotting.max_rows", Int(1), "1000"),
];

/// Read once, when the application starts.
pub(super) const APPLICATION: &[Setting] = &[
    optional("spark.master", Text),
    optional("spark.app.id", Text),
    optional("spark.app.submitTime", Long),
    optional("spark.submit.deployMode", OneOf(&["client", "cluster"])),
    optional("spark.submit.pyFiles", Text),
    optional("spark.files", Text),
    optional("spark.archives", Text),
    optional("spark.pyspark.python", Text),
    optional("spark.pyspark.driver.python", Text),
    optional("spark.local.dir", Text),
    optional("spark.driver.host", Text),
    optional("spark.driver.bindAddress", Text),
    optional("spark.driver.port", Port),
    optional("spark.driver.blockManager.port", Port),
    defaulted("spark.ui.enabled", Flag, "true"),
    optional("spark.ui.port", Port),
    defaulted("spark.ui.retainedJobs", Int(1), "1000"),
    defaulted("spark.ui.retainedTasks", Int(0), "250000"),
    defaulted("spark.ui.showConsoleProgress", Flag, "true"),
    defaulted("spark.eventLog.enabled", Flag, "false"),
    defaulted("spark.eventLog.dir", Text, "/tmp/spark-events"),
    defaulted("spark.eventLog.overwrite", Flag, "false"),
    optional("spark.firesteel.metrics.port", Port),
    defaulted("spark.network.timeout", Time, "120s"),
    defaulted("spark.scheduler.maxRegisteredResourcesWaitingTime", Time, "30s"),
    optional("spark.stage.maxConsecutiveAttempts", Int(1)),
    defaulted("spark.driver.maxResultSize", Size, "1g"),
    optional("spark.scheduler.mode", Word(&["FIFO", "FAIR"])),
    // Each of these asks for a token and encryption between driver and executors.
    optional("spark.authenticate", Flag),
    optional("spark.authenticate.enableSaslEncryption", Flag),
    optional("spark.network.crypto.enabled", Flag),
    optional("spark.ssl.rpc.enabled", Flag),
    // Clients.
    optional("spark.connect.grpc.binding.port", Port),
    optional("spark.connect.session.manager.defaultSessionTimeout", Patience),
    defaulted("spark.connect.session.manager.maintenanceInterval", Time, "30s"),
    defaulted("spark.connect.execute.manager.detachedTimeout", Time, "5m"),
    defaulted("spark.firesteel.client.joinTimeout", Time, "10m"),
    defaulted("spark.firesteel.client.leaseTimeout", Time, "60s"),
    // Faults.
    defaulted("spark.task.maxFailures", Int(1), "4"),
    defaulted("spark.executor.heartbeatInterval", Time, "10s"),
    optional("spark.executor.decommission.forceKillTimeout", Time),
    defaulted("spark.firesteel.shuffle.spareSize", Size, "1g"),
    defaulted("spark.speculation", Flag, "false"),
    defaulted("spark.speculation.interval", Time, "100ms"),
    defaulted("spark.speculation.multiplier", Factor, "3"),
    defaulted("spark.speculation.quantile", Share, "0.9"),
    defaulted("spark.speculation.minTaskRuntime", Time, "100ms"),
    // Resources.
    optional("spark.<role>.cores", Int(1)),
    defaulted("spark.<role>.memory", Size, "1g"),
    optional("spark.<role>.memoryOverhead", Size),
    optional("spark.<role>.memoryOverheadFactor", Factor),
    optional("spark.kubernetes.memoryOverheadFactor", Factor),
    defaulted("spark.<role>.minMemoryOverhead", Size, "384m"),
    optional("spark.executor.pyspark.memory", Size),
    defaulted("spark.memory.offHeap.enabled", Flag, "false"),
    optional("spark.memory.offHeap.size", Size),
    optional("spark.kubernetes.<role>.request.cores", Cpu),
    optional("spark.kubernetes.<role>.limit.cores", Cpu),
    // Allocation.
    optional("spark.executor.instances", Int(0)),
    defaulted("spark.dynamicAllocation.enabled", Flag, "false"),
    optional("spark.dynamicAllocation.initialExecutors", Int(0)),
    defaulted("spark.dynamicAllocation.minExecutors", Int(0), "0"),
    optional("spark.dynamicAllocation.maxExecutors", Int(1)),
    defaulted("spark.dynamicAllocation.executorAllocationRatio", Share, "1.0"),
    defaulted("spark.dynamicAllocation.schedulerBacklogTimeout", Time, "1s"),
    optional("spark.dynamicAllocation.sustainedSchedulerBacklogTimeout", Time),
    defaulted("spark.dynamicAllocation.executorIdleTimeout", Time, "60s"),
    optional("spark.dynamicAllocation.cachedExecutorIdleTimeout", Time),
    defaulted("spark.dynamicAllocation.shuffleTracking.enabled", Flag, "true"),
    optional("spark.dynamicAllocation.shuffleTracking.timeout", Time),
    defaulted("spark.kubernetes.dynamicAllocation.deleteGracePeriod", Time, "5s"),
    optional("spark.firesteel.allocation.ramp", OneOf(&["predictive", "doubling"])),
    optional("spark.executor.maxNumFailures", Int(0)),
    optional("spark.executor.failuresValidityInterval", Time),
    defaulted("spark.kubernetes.allocation.batch.size", Int(1), "20"),
    defaulted("spark.kubernetes.allocation.batch.delay", Time, "1s"),
    optional("spark.kubernetes.allocation.maxPendingPods", Int(1)),
    optional("spark.kubernetes.allocation.maxPendingPodsPerRp", Int(1)),
    optional("spark.kubernetes.allocation.maximum", Int(1)),
    optional("spark.kubernetes.allocation.recoveryMode.enabled", Flag),
    defaulted("spark.kubernetes.allocation.executor.timeout", Time, "600s"),
    optional("spark.executorEnv.*", Text),
    // Pods.
    optional("spark.kubernetes.namespace", Text),
    optional("spark.kubernetes.container.image", Text),
    optional("spark.kubernetes.<role>.container.image", Text),
    optional("spark.kubernetes.container.image.pullPolicy", OneOf(&["Always", "IfNotPresent", "Never"])),
    optional("spark.kubernetes.container.image.pullSecrets", Text),
    optional("spark.kubernetes.authenticate.<role>.serviceAccountName", Text),
    optional("spark.kubernetes.<role>.label.*", Text),
    optional("spark.kubernetes.<role>.annotation.*", Text),
    optional("spark.kubernetes.node.selector.*", Text),
    optional("spark.kubernetes.<role>.node.selector.*", Text),
    optional("spark.kubernetes.driverEnv.*", Text),
    optional("spark.kubernetes.driver.pod.name", Text),
    optional("spark.kubernetes.executor.podNamePrefix", Text),
    optional("spark.kubernetes.executor.podTemplateFile", Text),
    optional("spark.kubernetes.executor.podTemplateContainerName", Text),
    optional("spark.kubernetes.scheduler.name", Text),
    optional("spark.kubernetes.<role>.scheduler.name", Text),
    optional("spark.kubernetes.driver.master", Text),
    defaulted("spark.kubernetes.local.dirs.tmpfs", Flag, "false"),
    defaulted("spark.kubernetes.executor.terminationGracePeriodSeconds", Time, "30s"),
    defaulted("spark.kubernetes.executor.deleteOnTermination", Flag, "true"),
    // What the operator has written, or has acted on before the driver starts.
    optional("spark.kubernetes.resource.type", Text),
    optional("spark.kubernetes.submitInDriver", Flag),
    optional("spark.kubernetes.driver.service.*", Text),
    optional("spark.kubernetes.driver.volumes.*", Text),
    optional("spark.kubernetes.driver.secrets.*", Text),
    optional("spark.kubernetes.driver.secretKeyRef.*", Text),
    optional("spark.kubernetes.driver.podTemplateContainerName", Text),
    optional("spark.kubernetes.securityContext.allowPrivilegeEscalation", Flag),
    optional("spark.kubernetes.<role>.securityContext.allowPrivilegeEscalation", Flag),
    optional("spark.driver.resource.*", Text),
];
