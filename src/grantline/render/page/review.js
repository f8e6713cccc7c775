"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const PAGE = 200, EVENTS = 50;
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
const groupRoles = (person) => [...new Set(allRoles(person))].filter((index) => !person.roles.includes(index)).map((index) => data.roles[index]);
const namesOf = (roles) => roles.map((role) => role.name).join(" + ");
const counted = (number, one, many) => `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
const reviewers = [...new Set(data.reviewers.flat())].sort();
const byName = new Map(data.people.map((person) => [person.name.toLowerCase(), person]));
const nameOfGrant = ([isGroup, index]) => (isGroup ? `group ${data.groups[index].name}` : `role ${data.roles[index].name}`);
const isToReview = ([, , team]) => data.reviewers[team].includes(reviewers[byId("reviewer").value]);
const personButton = (name) => make("button", { type: "button", class: "person" }, name);

function tableOf(headings, rows) {
  return make("table", {}, make("thead", {}, make("tr", {}, ...headings.map((text) => make("th", {}, text)))), make("tbody", {}, ...rows));
}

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
  const toReview = person.grants.filter(isToReview).map(nameOfGrant).join(", ");
  const notes = [...person.notes, ...(toReview ? [`to review: ${toReview}`] : [])];
  const cells = cellsOf(access).map(({ name, own, level }) => {
    const label = `${name}: ${own.map(actionOf).join(", ") || "none"}`;
    return make("td", { class: `level${level}`, title: label, "aria-label": label }, LEVELS[level][0]);
  });
  const rows = make("td", { class: access.rows === "every row" ? "rows open" : "rows" }, access.rows);
  const through = namesOf(groupRoles(person));
  return make("tr", {},
    make("th", { scope: "row" }, personButton(person.name), ...notes.map((note) => make("small", {}, note))),
    make("td", { class: "role" }, namesOf(ownRoles(person)), ...(through ? [make("small", {}, `via groups: ${through}`)] : [])),
    ...cells, ...(data.hasRows ? [rows] : []));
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
  const [role, group, permission, reviewer] = ["role", "group", "permission", "reviewer"].map((id) => byId(id).value);
  const unfiltered = byId("unfiltered").checked;
  matching = data.people.filter((person) => {
    const access = data.accesses[person.access];
    person.words ??= [person, ...ownRoles(person), ...groupRoles(person), ...person.groups.map((index) => data.groups[index])]
      .map((thing) => thing.name.toLowerCase()).join("\n");
    return words.every((word) => person.words.includes(word))
      && (!role || allRoles(person).includes(+role))
      && (!group || person.groups.includes(+group))
      && (!permission || access.permissions.includes(+permission))
      && (!reviewer || person.grants.some(isToReview))
      && (!unfiltered || access.rows === "every row");
  });
  const [some, all] = [matching, data.people].map((list) => list.length.toLocaleString("en"));
  byId("count").textContent = some === all ? `${all} ${all === "1" ? "person" : "people"}` : `${some} of ${all} people`;
  body.replaceChildren();
  showUpTo(PAGE);
  if (data.events) refilterEvents(words, Boolean(role || group || permission || reviewer || unfiltered));
}

// ---- What changed in the period

let events = [];

function eventsOf(isWanted) {
  return data.events.flatMap((event) => {
    const entries = event.entries.map(([people, lines]) => [people.filter(isWanted), lines]).filter(([people]) => people.length);
    // An invalid commit has no entry, and may concern anyone.
    return entries.length || !event.entries.length ? [{ ...event, entries }] : [];
  });
}

function itemOf({ time, label, heading, entries }, withNames) {
  const item = make("li", {}, make("p", {}, make("b", {}, time), " ", make("code", {}, label)), make("p", { class: "muted" }, heading.join(" · ")));
  for (const [people, lines] of entries) {
    const names = make("p", {});
    people.forEach((name, index) => names.append(index ? ", " : "", personButton(name)));
    item.append(...(withNames ? [names] : []),
      make("ul", {}, ...lines.map(([sign, text]) => make("li", { class: sign === "+" ? "gain" : "" }, `${sign} ${text}`))));
  }
  return item;
}

function showEventsUpTo(limit) {
  const list = byId("events");
  while (list.children.length > limit) list.lastChild.remove();
  for (const event of events.slice(list.children.length, limit)) list.append(itemOf(event, true));
  byId("earlier").hidden = list.children.length === events.length;
}

function refilterEvents(words, isNarrowed) {
  const shown = new Set(matching);
  // Someone who has left is not in the table, so only the search box can choose them.
  events = eventsOf((name) => {
    const key = name.toLowerCase();
    return byName.has(key) ? shown.has(byName.get(key)) : !isNarrowed && words.every((word) => key.includes(word));
  });
  const part = events.length < data.events.length ? ` of ${data.events.length.toLocaleString("en")}, for the people chosen above` : "";
  byId("changed").textContent = `${counted(events.length, "event", "events")}${part}.`;
  byId("events").replaceChildren();
  showEventsUpTo(EVENTS);
}

function showTimeline(name) {
  const list = make("ol", { class: "timeline" });
  for (const event of eventsOf((other) => other.toLowerCase() === name.toLowerCase())) list.append(itemOf(event, false));
  byId("timeline").replaceChildren(make("h3", {}, byId("changes").textContent), list.firstChild ? list : make("p", {}, "None."));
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
  byId("notes").textContent = [counted(access.permissions.length, "permission", "permissions"), ...person.notes].join(" · ");
  byId("picture").replaceChildren(pictureOf(person, grants));
  byId("grants").replaceChildren(tableOf(["Grant", "End and reason", "Reviewer"], person.grants.map((grant) => {
    const [, , team, route = "", terms = ""] = grant;
    const cells = [nameOfGrant(grant) + route, terms, data.reviewers[team].join(", ")];
    return make("tr", { class: isToReview(grant) ? "chosen" : "" }, ...cells.map((text) => make("td", {}, text)));
  })));
  byId("routes").replaceChildren(tableOf(["Access", "Through"],
    lines.map(([what, why]) => make("tr", {}, make("td", {}, make("code", {}, what)), make("td", {}, why)))));
}

function openDetail(name) {
  const person = byName.get(name.toLowerCase());
  byId("who").textContent = name;
  byId("notes").textContent = "Not a member on the date of this review";
  for (const id of ["picture", "grants", "routes"]) byId(id).replaceChildren();
  if (person) showPerson(person);
  if (data.events) showTimeline(name);
  byId("detail").showModal();
}

// ---- Wiring

byId("matrix").tHead.append(make("tr", {}, make("th", { scope: "col" }, "Person"), make("th", { scope: "col" }, "Role"),
  ...[...categories.keys()].map((name) => make("th", { scope: "col", class: "category" }, make("span", {}, name))),
  ...(data.hasRows ? [make("th", { scope: "col", class: "rows" }, "Rows")] : [])));
const choices = { role: data.roles, group: data.groups, permission: data.permissions.map(([, name]) => ({ name })), reviewer: reviewers.map((name) => ({ name })) };
for (const [id, things] of Object.entries(choices)) things.forEach((thing, index) => byId(id).add(new Option(thing.name, index)));

document.querySelector(".controls").addEventListener("input", refilter);
byId("more").addEventListener("click", () => {
  const next = body.rows.length;
  showUpTo(next + PAGE);
  body.rows[next].querySelector("button").focus();
});
byId("earlier")?.addEventListener("click", () => showEventsUpTo(byId("events").children.length + EVENTS));
document.addEventListener("click", ({ target }) => {
  if (target.matches(".person")) openDetail(target.textContent);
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
  if (!byId("detail").open && data.events) showEventsUpTo(Infinity);
});
addEventListener("afterprint", () => {
  for (const card of folded) card.open = false;
  showUpTo(PAGE);
  if (data.events) showEventsUpTo(EVENTS);
});
refilter();
