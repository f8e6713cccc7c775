"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const PAGE = 200;
const LEVELS = [["", "none"], ["R", "read only"], ["W", "some changes"], ["F", "the full category"]];

function make(tag, attributes, ...children) {
  const drawn = ["svg", "g", "rect", "text", "path", "title"].includes(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children); // a string becomes a text node, never markup
  return node;
}

// ---- Levels of access

const categories = new Map();
data.permissions.forEach(([name], index) => categories.set(name, [...(categories.get(name) ?? []), index]));
const keyOf = (index) => data.permissions[index][1];
const actionOf = (index) => {
  const [area, key] = data.permissions[index];
  return key.startsWith(area) && ".:".includes(key[area.length]) ? key.slice(area.length + 1) : key;
};
const ownRoles = (person) => person.roles.map((index) => data.roles[index]);
const allRoles = (person) => [...person.roles, ...person.groups.flatMap((index) => data.groups[index].roles)];
const namesOf = (roles) => roles.map((role) => role.name).join(" + ");

function cellsOf(access) {
  const held = new Set(access.permissions);
  return (access.cells ??= [...categories].map(([name, all]) => {
    const own = all.filter((index) => held.has(index));
    const writes = own.some((index) => !data.permissions[index][2]);
    return { name, own, level: !own.length ? 0 : !writes ? 1 : own.length < all.length ? 2 : 3 };
  }));
}

// ---- The matrix

let matching = [];
const body = byId("matrix").tBodies[0];

function rowOf(person) {
  const access = data.accesses[person.access];
  const name = make("button", { type: "button", class: "person" }, person.name);
  const cells = cellsOf(access).map(({ name, own, level }) => {
    const label = `${name}: ${own.map(actionOf).join(", ") || "none"}`;
    return make("td", { class: `level${level}`, title: label, "aria-label": label }, LEVELS[level][0]);
  });
  const rows = make("td", { class: access.rows === "every row" ? "rows open" : "rows" }, access.rows);
  return make("tr", {},
    make("th", { scope: "row" }, name, ...person.notes.map((note) => make("small", {}, note))),
    make("td", { class: "role" }, namesOf(ownRoles(person))), ...cells, ...(data.hasRows ? [rows] : []));
}

function showUpTo(limit) {
  while (body.rows.length > limit) body.lastChild.remove();
  for (const person of matching.slice(body.rows.length, limit)) body.append(rowOf(person));
  const left = matching.length - body.rows.length;
  byId("more").hidden = !left;
  byId("more").textContent = `Show more (${left.toLocaleString("en")} left)`;
}

function refilter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const [role, group, permission] = ["role", "group", "permission"].map((id) => byId(id).value);
  const unfiltered = byId("unfiltered").checked;
  matching = data.people.filter((person) => {
    const access = data.accesses[person.access];
    person.words ??= [person, ...ownRoles(person), ...person.groups.map((index) => data.groups[index])]
      .map((thing) => thing.name.toLowerCase()).join("\n");
    return words.every((word) => person.words.includes(word))
      && (!role || allRoles(person).includes(+role))
      && (!group || person.groups.includes(+group))
      && (!permission || access.permissions.includes(+permission))
      && (!unfiltered || access.rows === "every row");
  });
  const [some, all] = [matching, data.people].map((list) => list.length.toLocaleString("en"));
  byId("count").textContent = some === all ? `${all} ${all === "1" ? "person" : "people"}` : `${some} of ${all} people`;
  body.replaceChildren();
  showUpTo(PAGE);
}

// ---- One person: how their role, groups and filters lead to what they can do and see

function filtersWhere(test) {
  return data.filters.flatMap((filter, index) => (test(filter) ? [index] : []));
}

function grantsOf(person) {
  const boundTo = (roles) => filtersWhere((filter) => !filter.allBut && filter.roles.some((role) => roles.includes(role)));
  const own = person.roles.map((index) => {
    const role = data.roles[index];
    return { title: role.name, note: role.exempt && data.hasRows ? "role, exempt from filters" : "role",
      source: `role ${role.name}`, permissions: role.permissions, filters: boundTo([index]) };
  });
  const groups = person.groups.map((index) => {
    const group = data.groups[index], through = ownRoles(group);
    return { title: group.name, note: through.length ? `group, with role ${namesOf(through)}` : "group", source: `group ${group.name}`,
      permissions: [...group.permissions, ...through.flatMap((role) => role.permissions)], filters: [...group.filters, ...boundTo(group.roles)] };
  });
  const held = allRoles(person);
  const defaults = filtersWhere((filter) => filter.allBut && !filter.roles.some((role) => held.includes(role)));
  const everyone = { title: "Everyone", note: "but for excepted roles", source: "a filter for everyone", permissions: [], filters: defaults };
  return [...own, ...groups, ...(defaults.length ? [everyone] : [])];
}

function noteOn({ category, condition, datasets }) {
  return `${category ? `${category}: ` : ""}${condition}${datasets.length ? `, on ${datasets.join(", ")}` : ""}`;
}

function pictureOf(person, grants) {
  const access = data.accesses[person.access], exempt = ownRoles(person).some((role) => role.exempt);
  const reached = cellsOf(access).filter((cell) => cell.level).map((cell) => ({
    title: cell.name, note: cell.own.map(actionOf).join(", "), kind: `level${cell.level}`,
    from: grants.filter((grant) => grant.permissions.some((index) => cell.own.includes(index))) }));
  const filters = [...new Set(grants.flatMap((grant) => grant.filters))].map((index) => ({
    title: data.filters[index].name, note: noteOn(data.filters[index]),
    kind: "filter", from: grants.filter((grant) => grant.filters.includes(index)) }));
  const self = { title: person.name, note: "person", from: [] };
  const rows = { title: access.rows === "every row" ? "Sees every row" : access.rows === "no row" ? "Sees no row" : "Sees only some rows",
    note: exempt ? "their role is exempt" : filters.length ? "OR in a category, AND across" : "they have no filter",
    kind: "filter", from: exempt ? [] : filters };
  for (const grant of grants) grant.from = [self];
  const filtersFirst = grants.toSorted((a, b) => !a.filters.length - !b.filters.length);
  const columns = [[self], filtersFirst, [...filters, ...reached], data.hasRows ? [rows] : []];

  const [WIDTH, HEIGHT, STEP, GAP] = [216, 36, 42, 68];
  const height = Math.max(...columns.map((column) => column.length)) * STEP;
  columns.forEach((column, x) => column.forEach((node, y) => {
    node.x = 1 + x * (WIDTH + GAP);
    node.y = 1 + y * STEP + (x < 2 ? Math.min((height - column.length * STEP) / 2, 240) : 0);
  }));
  rows.y = 1 + Math.max(filters.length - 1, 0) * STEP / 2;
  const cut = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
  const edges = columns.flat().flatMap((to) => to.from.map((from) => {
    const [x1, y1, x2, y2] = [from.x + WIDTH, from.y + HEIGHT / 2, to.x, to.y + HEIGHT / 2];
    return make("path", { class: to.kind === "filter" ? "filter" : "", d: `M${x1} ${y1}C${x1 + GAP / 2} ${y1} ${x2 - GAP / 2} ${y2} ${x2} ${y2}` });
  }));
  const nodes = columns.flat().map((node) => make("g", { class: node.kind ?? "", transform: `translate(${node.x} ${node.y})` },
    make("title", {}, `${node.title}: ${node.note}`), make("rect", { width: WIDTH, height: HEIGHT, rx: 6 }),
    make("text", { x: 10, y: 15 }, cut(node.title, 27)), make("text", { x: 10, y: 29, class: "small" }, cut(node.note, 31))));
  const label = "How the role, groups and filters lead to access. The table below says the same.";
  return make("svg", { viewBox: `0 0 ${4 * WIDTH + 3 * GAP + 2} ${height}`, role: "img", "aria-label": label }, ...edges, ...nodes);
}

function showPerson(person) {
  const grants = grantsOf(person), access = data.accesses[person.access], bySource = new Map();
  for (const index of access.permissions) {
    const source = grants.filter((grant) => grant.permissions.includes(index)).map((grant) => grant.source).join(", ");
    bySource.set(source, [...(bySource.get(source) ?? []), keyOf(index)]);
  }
  const lines = [...bySource].map(([source, keys]) => [keys.join(", "), source]);
  const filtering = grants.filter((grant) => grant.filters.length).map((grant) => grant.source).join(", ");
  if (data.hasRows) lines.unshift([`Rows: ${access.rows}`, ownRoles(person).some((role) => role.exempt) ? grants[0].source : filtering || "no filter"]);
  byId("who").textContent = person.name;
  byId("notes").textContent = [`${access.permissions.length} permissions`, ...person.notes].join(" · ");
  byId("picture").replaceChildren(pictureOf(person, grants));
  byId("routes").replaceChildren(make("table", {},
    make("thead", {}, make("tr", {}, make("th", {}, "Access"), make("th", {}, "Through"))),
    make("tbody", {}, ...lines.map(([what, why]) => make("tr", {}, make("td", {}, make("code", {}, what)), make("td", {}, why))))));
  byId("detail").showModal();
}

// ---- Wiring

byId("matrix").tHead.append(make("tr", {}, make("th", { scope: "col" }, "Person"), make("th", { scope: "col" }, "Role"),
  ...[...categories.keys()].map((name) => make("th", { scope: "col", class: "category" }, make("span", {}, name))),
  ...(data.hasRows ? [make("th", { scope: "col", class: "rows" }, "Rows")] : [])));
const choices = { role: data.roles, group: data.groups, permission: data.permissions.map(([, name]) => ({ name })) };
for (const [id, things] of Object.entries(choices)) things.forEach((thing, index) => byId(id).add(new Option(thing.name, index)));

document.querySelector(".controls").addEventListener("input", refilter);
byId("more").addEventListener("click", () => {
  const next = body.rows.length;
  showUpTo(next + PAGE);
  body.rows[next].querySelector("button").focus();
});
document.addEventListener("click", ({ target }) => {
  if (target.matches(".person")) showPerson(data.people.find((person) => person.name === target.textContent));
});
document.addEventListener("keydown", (event) => {
  const row = event.target.closest("#matrix tbody tr");
  const next = event.key === "/" && !event.target.matches("input, select") ? byId("search")
    : { ArrowDown: row?.nextSibling, ArrowUp: row?.previousSibling }[event.key]?.querySelector("button");
  if (next) {
    event.preventDefault();
    next.focus();
  }
});
// Paper cannot be scrolled or unfolded, so it gets every matching row and every list.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const card of folded) card.open = true;
  if (!byId("detail").open) showUpTo(Infinity);
});
addEventListener("afterprint", () => {
  for (const card of folded) card.open = false;
  showUpTo(PAGE);
});
refilter();
