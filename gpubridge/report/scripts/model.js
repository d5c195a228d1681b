// The data, what is chosen, and how both are put in words. A user's text only ever becomes textContent.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const nodes = data.nodes;
const everyNode = nodes.name.map((_, node) => node);
const REST = -2; // the bubble of all the communities that have none of their own

const state = { score: "bridgeness", node: -1, otherEnd: -1, group: null, hovered: -1 };

const ranked = {};
const highest = {};
for (const score of ["bridgeness", "betweenness"]) {
  ranked[score] = [...everyNode].sort((a, b) => nodes[score][b] - nodes[score][a] || nodes.degree[b] - nodes.degree[a]);
  highest[score] = nodes[score][ranked[score][0]] || 1;
}

const neighbours = everyNode.map(() => []);
for (let at = 0; at < (data.links?.length ?? 0); at += 2) {
  neighbours[data.links[at]].push(data.links[at + 1]);
  neighbours[data.links[at + 1]].push(data.links[at]);
}

const colourOf = (group) => (group < 0 ? data.grey : data.palette[group % data.palette.length]);
const groupName = (group) => data.groups[group][0];
const groupSize = (group) => data.groups[group][1];

// The communities that a node joins, each with its share.
function endsOf(node) {
  const flat = data.ends[node];
  return flat.flatMap((group, at) => (at % 2 ? [] : [{ group, share: flat[at + 1] }]));
}

const asCount = (count) => count.toLocaleString("en");
const asPercent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

// Down to the error's first digit, or to its second if the first is 1 or 2.
function supported(value, error) {
  const step = 10 ** Math.floor(Math.log10(error / 3));
  return step ? Math.round(value / step) * step : value;
}

function asScore(value) {
  if (value >= 1e13 || (value > 0 && value < 0.01)) return value.toExponential(2);
  if (value >= 1e7) return `${(value / 1e6).toLocaleString("en", { maximumFractionDigits: value < 1e9 ? 1 : 0 })} M`;
  return value.toLocaleString("en", { maximumFractionDigits: value >= 10000 ? 0 : 2 });
}

function localShare(node) {
  return nodes.betweenness[node] ? asPercent(1 - nodes.bridgeness[node] / nodes.betweenness[node]) : "–";
}

const linksOutside = (node) => (nodes.outside[node] < 0 ? "–" : asCount(nodes.outside[node]));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function chip(group) {
  const dot = element("i");
  dot.style.background = colourOf(group);
  return element("span", { className: "chip" }, dot, groupName(group));
}
