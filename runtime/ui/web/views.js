// One function for each page. It gets the page's data, and that of the application.

const WORK_COLUMNS = [
  ["Rows in", ({ work }) => count(work.rowsIn), "number"],
  ["Rows out", ({ work }) => count(work.rowsOut), "number"],
  ["Shuffled", ({ work }) => bytes(work.shuffled), "number"],
  ["Spilled", ({ work }) => bytes(work.spilled), "number"],
];
const TIME_COLUMN = ["Time", (row) => duration(row.elapsed), "number"];

function jobsView({ running, ended, hasOlder }, application) {
  const columns = [
    ["Job", (job) => link(`jobs/${job.id}`, job.id)],
    ["Query", (job) => [link(`jobs/${job.id}`, html("code", { class: "clipped" }, job.purpose)), errorLine(job.error)], "wide"],
    ["Status", (job) => badge(job.status)],
    ["Tasks", progress],
    ["Started", (job) => clock(job.started)],
    TIME_COLUMN,
    ["Rows read", (job) => count(job.rowsRead), "number"],
    ["Shuffled", (job) => bytes(job.shuffled), "number"],
    ["Spilled", (job) => bytes(job.spilled), "number"],
  ];
  return [
    figures({
      "Up for": duration(application.now - application.started),
      "Jobs done": [count(application.jobsSucceeded), application.jobsFailed > 0 && html("span", { class: "error" }, ` + ${count(application.jobsFailed)} failed`)],
      "Tasks running": [count(application.tasksRunning), application.tasksPending > 0 && faint(` + ${count(application.tasksPending)}`)],
      "Executors": [count(application.executors), application.executorsWanted > application.executors && faint(` of ${count(application.executorsWanted)}`)],
      "Rows read": count(application.work.rowsRead),
      "Shuffled": bytes(application.work.shuffled),
      "Spilled": bytes(application.work.spilled),
    }),
    running.length > 0 && section("Running", table(running, columns)),
    section("Ended", table(ended, columns, "No job has ended yet."),
      hasOlder && html("p", {}, link(`jobs?before=${ended.at(-1).id}`, "Older jobs"))),
  ];
}

function jobView({ job, stages }) {
  return [
    html("h1", {}, `Job ${job.id}`, badge(job.status), faint(duration(job.elapsed))),
    job.error && callout("failed", job.error),
    section("Query", html("pre", {}, job.purpose)),
    section("Stages", stageGraph(stages), html("br", {}), table(stages, [
      ["Stage", (stage) => link(`stages/${stage.id}`, stage.id)],
      ["Work", (stage) => link(`stages/${stage.id}`, stage.name), "wide"],
      ["Status", (stage) => [badge(stage.status), stage.warnings.map(badge)]],
      ["Tasks", progress],
      TIME_COLUMN,
      ...WORK_COLUMNS,
    ])),
    section(["Plan", faint("Rows flow upwards. Figures are those of the tasks that have ended.")], planTable(stages)),
  ];
}

// An operator's rows in are the rows out of those one level below it.
function withRowsIn(stage) {
  const path = [];
  return stage.operators.map((operator) => {
    const row = { ...operator, stage: stage.id, rowsIn: null };
    const reader = path[operator.depth - 1];
    if (reader) reader.rowsIn += operator.rowsOut;
    path[operator.depth] = row;
    return row;
  });
}

function planTable(stages) {
  const rows = stages.toReversed().flatMap(withRowsIn);
  const whole = rows.reduce((sum, row) => sum + row.time, 0);
  const operator = (row) =>
    html("div", { class: "clipped", title: row.detail, style: { paddingLeft: `${14 * Math.min(row.depth, 24)}px` } },
      html("b", {}, row.name), " ", html("code", { class: "faint" }, row.detail));
  return table(rows, [
    ["Stage", (row) => row.depth === 0 && link(`stages/${row.stage}`, row.stage)],
    ["Operator", operator, "wide"],
    ["Rows in", (row) => (row.rowsIn === null ? "" : count(row.rowsIn)), "number"],
    ["Rows out", (row) => count(row.rowsOut), "number"],
    ["Time on cores", (row) => [meter(["", row.time / whole]), duration(row.time)]],
  ]);
}

function stageView({ job, stage, timeline, outliers }) {
  const { largest, stragglers, medianRows, medianTime, slowest, failed } = outliers;
  const taskColumns = [
    ["Task", (task) => `${task.partition}${task.attempt ? `, try ${task.attempt + 1}` : ""}`],
    ["Executor", (task) => task.executor],
    ["Status", (task) => [
      badge(task.status), task.isStraggler && badge("straggler"), task.isSkewed && badge("skew"),
      task.isSpeculative && badge("copy"), errorLine(task.error),
    ], "wide"],
    TIME_COLUMN,
    ...WORK_COLUMNS,
  ];
  return [
    html("h1", {}, link(`jobs/${job}`, `Job ${job}`), faint("/"), `Stage ${stage.id}`, badge(stage.status)),
    stage.error && callout("failed", stage.error),
    largest && callout("skew", html("b", {}, "Skew. "),
      `Task ${largest.partition} was given ${count(largest.work.rowsIn)} rows, and the median task ${count(medianRows)}. ` +
      "Look for one very common key, or one very large file."),
    stragglers > 0 && callout("straggler", html("b", {}, `${plural(stragglers, "straggler")}. `),
      `Task ${slowest[0].partition} took ${duration(slowest[0].elapsed)} on executor ${slowest[0].executor}, ` +
      `and the median task ${duration(medianTime)}.`),
    figures({
      "Tasks": `${count(stage.done)} / ${count(stage.tasks)}`,
      "Time": duration(stage.elapsed),
      "Rows in": count(stage.work.rowsIn),
      "Rows out": count(stage.work.rowsOut),
      "Read from files": bytes(stage.work.bytesRead),
      "Shuffled": bytes(stage.work.shuffled),
      "Spilled": bytes(stage.work.spilled),
    }),
    section(["Timeline", timeline?.hiddenLanes > 0 && faint(`${plural(timeline.hiddenLanes, "more core")} not shown`)],
      timeline ? taskTimeline(timeline) : faint(stage.attempts ? "No task is kept: see spark.ui.retainedTasks." : "It has not started.")),
    section("Plan", planTable([stage])),
    failed.length > 0 && section("Failed tasks", table(failed, taskColumns)),
    section("Slowest tasks", table(slowest, taskColumns)),
  ];
}

function executorsView({ executors, counts, decisions }, application) {
  return [
    section(["Over time", faint("Running executors, and the target as a dashed line")], executorChart(counts, application.now)),
    section("Executors", table(executors, [
      ["Id", (executor) => executor.id],
      ["Host", (executor) => executor.host],
      ["Status", (executor) => [badge(executor.status), faint(executor.reason)], "wide"],
      ["Up for", (executor) => duration(executor.elapsed), "number"],
      ["CPU", (executor) => duration(executor.cpu), "number"],
      ["Peak memory", ({ peakMemory, memoryRequested }) =>
        [meter(["", peakMemory / memoryRequested]), `${bytes(peakMemory)} of ${bytes(memoryRequested)}`]],
      ["Running", (executor) => count(executor.running), "number"],
      ["Done", ({ work }) => count(work.succeeded), "number"],
      ["Failed", ({ work }) => count(work.failed), "number"],
      ...WORK_COLUMNS.slice(2),
    ])),
    section("The allocator's decisions", table(decisions, [["When", ([time]) => clock(time)], ["What, and why", ([, text]) => text, "wide"]])),
  ];
}

const failuresView = (faults) =>
  section("Failures", table(faults, [
    ["When", (fault) => clock(fault.time)],
    ["What", (fault) => (fault.job === null ? fault.subject : link(`jobs/${fault.job}`, fault.subject))],
    ["Why", (fault) => html("pre", {}, fault.message), "wide"],
  ], "Nothing has failed."));

const settingsView = (settings) =>
  section(["Settings", faint("As the application started with them")], table(settings, [
    ["Key", ([key]) => html("code", {}, key)],
    ["Value", ([, value]) => html("code", {}, value), "wide"],
  ]));
