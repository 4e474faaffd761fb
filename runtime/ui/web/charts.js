// The stage graph, the task timeline and the executor counts, as SVG.

const CHART_WIDTH = 1200;

// Each stage stands one column before its earliest reader, so that most edges are short.
function stageGraph(stages) {
  const [width, height, across, down] = [196, 66, 40, 14];
  const distance = new Map(stages.map((stage) => [stage.id, 0]));
  for (const stage of stages.toReversed()) {
    for (const parent of stage.parents) {
      distance.set(parent, Math.max(distance.get(parent), distance.get(stage.id) + 1));
    }
  }
  const farthest = Math.max(...distance.values());
  const [places, filled] = [new Map(), new Array(farthest + 1).fill(0)];
  for (const { id } of stages) {
    const column = farthest - distance.get(id);
    places.set(id, { x: 1 + column * (width + across), y: 1 + filled[column]++ * (height + down) });
  }

  const edges = stages.flatMap((stage) => stage.parents.map((parent) => {
    const [from, to] = [places.get(parent), places.get(stage.id)];
    const [x1, y1, y2] = [from.x + width, from.y + height / 2, to.y + height / 2];
    return svg("path", { class: "edge", d: `M${x1},${y1} C${x1 + across},${y1} ${to.x - across},${y2} ${to.x},${y2}` });
  }));
  const nodes = stages.map((stage) => {
    const { x, y } = places.get(stage.id);
    const warning = stage.status === "failed" ? "" : stage.warnings[0] ?? "";
    return svg("a", { href: `#/stages/${stage.id}`, class: warning || stage.status, transform: `translate(${x},${y})` },
      svg("title", {}, stage.name),
      svg("rect", { class: "node", width, height, rx: 6 }),
      svg("text", { x: 10, y: 19, "font-weight": 600 }, `Stage ${stage.id}`),
      svg("text", { x: width - 10, y: 19, "text-anchor": "end", class: "faint" }, warning || stage.status),
      svg("text", { x: 10, y: 37, class: "faint" }, stage.name.length > 26 ? `${stage.name.slice(0, 25)}…` : stage.name),
      svg("text", { x: 10, y: 55 }, `${count(stage.done)} / ${plural(stage.tasks, "task")}, ${duration(stage.elapsed)}`));
  });
  const size = { width: (farthest + 1) * (width + across) - across + 2, height: Math.max(...filled) * (height + down) - down + 2 };
  return svg("svg", { ...size, role: "group", "aria-label": "Stage graph" }, edges, nodes);
}

function timeAxis(left, bottom, label) {
  return [0, 0.25, 0.5, 0.75, 1].map((share) => {
    const x = left + share * (CHART_WIDTH - left - 1);
    const anchor = { 0: "start", 1: "end" }[share] ?? "middle";
    return [
      svg("line", { class: "rule", x1: x, x2: x, y1: 0, y2: bottom }),
      svg("text", { class: "faint", x, y: bottom + 15, "text-anchor": anchor }, label(share)),
    ];
  });
}

function taskTimeline({ span, lanes }) {
  const [left, pitch] = [90, lanes.length > 16 ? 12 : 26];
  const [bottom, scale] = [lanes.length * pitch, (CHART_WIDTH - left - 1) / Math.max(span, 1)];
  const bar = (y) => ([start, end, kind, partition, tasks]) =>
    svg("rect", { class: `bar ${kind}`, x: left + start * scale, y, width: Math.max(1.5, (end - start) * scale - 1), height: pitch - 4, rx: 2 },
      svg("title", {}, `${tasks > 1 ? `${count(tasks)} tasks` : `Task ${partition}`}: ${kind}, ${duration(end - start)}`));
  const rows = lanes.map(({ executor, bars }, index) => [
    lanes[index - 1]?.executor !== executor &&
      svg("text", { class: "faint", x: 0, y: (index + 0.5) * pitch + 4 }, executor === "driver" ? "Driver" : `Executor ${executor}`),
    bars.map(bar(index * pitch + 2)),
  ]);
  return svg("svg", { viewBox: `0 0 ${CHART_WIDTH} ${bottom + 20}`, role: "img", "aria-label": "Task timeline" },
    timeAxis(left, bottom, (share) => duration(share * span)), rows);
}

// Each count is its time, the target, and the executors that run.
function executorChart(counts, now) {
  const [left, bottom, start] = [40, 150, counts[0][0]];
  const most = Math.max(1, ...counts.flatMap(([, wanted, running]) => [wanted, running]));
  const x = (time) => left + ((time - start) / Math.max(1, now - start)) * (CHART_WIDTH - left - 1);
  const y = (executors) => bottom - (executors / most) * (bottom - 10);
  const steps = (column) => `M${left},${bottom} ${counts.map((row) => `H${x(row[0])} V${y(row[column])}`).join(" ")} H${x(now)}`;
  return svg("svg", { viewBox: `0 0 ${CHART_WIDTH} ${bottom + 20}`, role: "img", "aria-label": "Executors over time" },
    timeAxis(left, bottom, (share) => clock(start + share * (now - start))),
    [0, most].map((tick) => svg("text", { class: "faint", x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, count(tick))),
    svg("path", { class: "count", d: `${steps(2)} V${bottom} Z` }),
    svg("path", { class: "target", d: steps(1) }));
}
