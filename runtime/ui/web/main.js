// Shows the page that the address names, and keeps it current.

const REFRESH_MILLIS = 1000;
// Each route is its pattern, its tab and its view.
const ROUTES = [
  [/^jobs(\?before=\d+)?$/, "Jobs", jobsView],
  [/^jobs\/\d+$/, "Jobs", jobView],
  [/^stages\/\d+$/, "Jobs", stageView],
  [/^executors$/, "Executors", executorsView],
  [/^failures$/, "Failures", failuresView],
  [/^settings$/, "Settings", settingsView],
];
// An Ingress serves this page at a path that may lack its final slash.
const DATA = `${location.origin}${location.pathname.replace(/\/?$/, "/")}data/`;

const [title, tabs, notice, main] = ["#application", "nav", "#notice", "main"].map((name) => document.querySelector(name));
let [latestTurn, timer, shownPath] = [0, null, null];

// Leaves alone what has not changed, so that a selection, a hover or a scroll position survives a refresh.
function update(element, wanted) {
  const [old, fresh] = [[...element.childNodes], [...wanted.childNodes]];
  fresh.forEach((node, index) => {
    const present = old[index];
    if (!present) element.append(node);
    else if (present.isEqualNode(node)) return;
    else if (present.nodeType === Node.ELEMENT_NODE && present.cloneNode().isEqualNode(node.cloneNode())) update(present, node);
    else present.replaceWith(node);
  });
  old.slice(fresh.length).forEach((node) => node.remove());
}

function show({ application, view }, tab, draw) {
  document.title = `${application.name} · Firesteel`;
  update(title, html("span", {}, html("b", {}, application.name), " ", faint(application.id)));
  update(tabs, html("nav", {}, [...new Set(ROUTES.map(([, name]) => name))].map((name) =>
    html("a", { href: `#/${name.toLowerCase()}`, "aria-current": name === tab ? "page" : null },
      name, name === "Failures" && application.faults > 0 && ` (${application.faults})`))));
  update(main, html("main", {}, draw(view, application)));
}

async function load(path) {
  const response = await fetch(DATA + path).catch(() => null);
  if (response?.ok) return response.json();
  if (response?.status === 404) return { problem: `Not found, or no longer kept: ${path}` };
  return { problem: "The driver does not answer. The application may have ended; this is the last that it showed." };
}

async function refresh() {
  clearTimeout(timer);
  const asked = location.hash.slice(2);
  const route = ROUTES.find(([pattern]) => pattern.test(asked));
  const [path, [, tab, draw], turn] = [route ? asked : "jobs", route ?? ROUTES[0], ++latestTurn];
  try {
    if (document.hidden && path === shownPath) return;
    const data = await load(path);
    if (turn !== latestTurn) return;
    [notice.hidden, notice.textContent] = [!data.problem, data.problem ?? ""];
    if (data.problem) return;
    show(data, tab, draw);
    if (path !== shownPath) scrollTo(0, 0);
    shownPath = path;
  } finally {
    if (turn === latestTurn) timer = setTimeout(refresh, REFRESH_MILLIS);
  }
}

addEventListener("hashchange", refresh);
refresh();
