// Polls /data and redraws. Text from the run only ever goes in through textContent.
"use strict";

const POLL_MS = 1000;
const BOX = { left: 46, right: 350, top: 8, bottom: 174 };
const byId = (id) => document.getElementById(id);
const fixed = (value, digits, unit = "") => (value == null ? "–" : value.toFixed(digits) + unit);
const two = (n) => String(Math.floor(n)).padStart(2, "0");
const clock = (s) => `${Math.floor(s / 3600)}:${two((s / 60) % 60)}:${two(s % 60)}`;
const roughly = (s) => (s < 5400 ? `${Math.max(1, Math.round(s / 60))} min` : `${(s / 3600).toFixed(1)} h`);

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function shape(svg, tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  svg.append(node);
}

function scale(values, from, to, leastSpan) {
  const known = values.filter((value) => value != null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
  const span = Math.max(most - least, leastSpan);
  const power = 10 ** Math.floor(Math.log10(span / 4));
  const step = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 6);
  const [low, high] = [Math.floor(least / step), Math.ceil((least + span) / step)];
  const place = (value) => from + ((value / step - low) / (high - low)) * (to - from);
  place.ticks = Array.from({ length: high - low + 1 }, (_, i) => Number(((low + i) * step).toPrecision(6)));
  return place;
}

function chart(svg, xs, ys, xLabel) {
  svg.replaceChildren();
  svg.setAttribute("viewBox", "0 0 360 210");
  const [x, y] = [scale(xs, BOX.left, BOX.right, 0.1), scale(ys, BOX.bottom, BOX.top, 4)];
  for (const tick of x.ticks) shape(svg, "text", { x: x(tick), y: BOX.bottom + 15, "text-anchor": "middle" }, tick);
  for (const tick of y.ticks) {
    shape(svg, "line", { x1: BOX.left, x2: BOX.right, y1: y(tick), y2: y(tick), class: "grid" });
    shape(svg, "text", { x: BOX.left - 5, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  shape(svg, "text", { x: 198, y: 206, "text-anchor": "middle" }, xLabel);
  shape(svg, "text", { x: 0, y: 95 }, "°C");
  const line = (values, kind) => {
    const points = xs.flatMap((at, i) => (values[i] == null ? [] : [`${x(at)},${y(values[i])}`]));
    shape(svg, "polyline", { points: points.join(" "), class: kind });
  };
  return { x, y, line };
}

// A forecast whose interval is still wider than this says nothing worth drawing.
function forecast(progress, i) {
  const half = progress.interval_K?.[i];
  return half != null && half < 10 ? { final: progress.final_C[i], half } : null;
}

function drawProfile(data) {
  const svg = byId("profile");
  const xs = data.x_m ?? data.walls.map((_, i) => i + 1);
  const now = data.walls.map((i) => data.live.temperature_C[i]);
  const ahead = data.walls.map((i) => forecast(data.live.progress, i));
  const ends = ahead.flatMap((each) => (each ? [each.final - each.half, each.final + each.half] : []));
  const { x, y, line } = chart(svg, xs, [...now, ...ends], data.x_m ? "distance along the tube, m" : "wall sensor");
  line(now, "now");
  xs.forEach((at, i) => {
    if (ahead[i]) {
      const { final, half } = ahead[i];
      shape(svg, "line", { x1: x(at), x2: x(at), y1: y(final - half), y2: y(final + half), class: "final" });
      shape(svg, "circle", { cx: x(at), cy: y(final), r: 2.5, class: "final" });
    }
    if (now[i] != null) shape(svg, "circle", { cx: x(at), cy: y(now[i]), r: 2.5, class: "now" });
  });
}

function drawHistory({ time_s, hottest_C, coolest_C }) {
  const [divisor, unit] = time_s.at(-1) > 7200 ? [3600, "h"] : [60, "min"];
  const times = time_s.map((s) => s / divisor);
  const { line } = chart(byId("history"), times, [...hottest_C, ...coolest_C], `time, ${unit}`);
  line(hottest_C, "now");
  line(coolest_C, "now dashed");
}

function list(id, items) {
  byId(id).replaceChildren(...(items.length ? items : ["none"]).map((item) => element("li", item)));
}

function alarms(grave, mild = []) {
  const lines = [...grave, ...mild].filter(Boolean).map((text) => element("p", text));
  lines.slice(grave.filter(Boolean).length).forEach((line) => line.classList.add("mild"));
  byId("alarms").replaceChildren(...lines);
}

function wait({ left_s, to_go_K, waiting }) {
  const timed = left_s != null && to_go_K != null;
  return (timed ? `, ${to_go_K.toFixed(1)} K to go, steady in about ${roughly(left_s)}` : "") + (waiting ? `. ${waiting}` : "");
}

function drawPlan({ plan, progress, ended, unix_s, emulated }) {
  byId("planned").hidden = !plan;
  byId("request").hidden = ended || !plan?.request;
  if (!plan) return;
  byId("request").textContent = plan.request;
  const done = plan.rows.filter((row) => row.state === "done").length;
  const end = new Date((unix_s + plan.left_s) * 1000);
  const at = emulated ? "" : `, ${end.toLocaleString([], { weekday: "short", hour: "2-digit", minute: "2-digit" })}`;
  const finish = !ended && plan.left_s > 0 ? `; ends in about ${roughly(plan.left_s)}${at}` : "";
  byId("finish").textContent = `${done} of ${plan.rows.length} done${finish}`;
  byId("plan").replaceChildren(
    ...plan.rows.map(({ text, state, why }) => {
      const item = element("li", state === "to come" ? text : `${text}: ${state}${why && `, ${why}`}`);
      item.className = state;
      return item;
    }),
  );
  const now = plan.rows.find((row) => row.state === "now");
  if (!ended) byId("progress").textContent = (now ? `${now.text}: ` : "") + plan.doing + wait(progress);
}

function draw(data) {
  const { live } = data;
  const { progress } = live;
  document.title = byId("rig").textContent = data.rig;
  byId("emulated").hidden = !data.emulated;
  byId("clock").textContent = `${clock(live.time_s)}, ${live.scans} scans`;
  byId("progress").textContent = live.ended ? "The run has ended." : progress.text + wait(progress);
  const followed = live.interlock === false;
  const permit = followed ? "NONE" : live.permit ? "permit on" : "permit off";
  alarms(
    [
      data.stale && "The logger has stopped. These readings are old, and the heater may still be on.",
      !live.link_up && `${followed ? "No new rows are coming" : "The link to the board is lost"}. These readings are old.`,
      live.alarm,
      live.trip,
    ],
    [!live.ended && live.pause, !live.ended && progress.obstacle],
  );
  const meters = {
    interlock: live.trip ? "TRIPPED" : live.pause && !live.ended ? "PAUSED" : permit,
    heater: fixed(live.power_W, 1, " W"),
    ...(data.x_m && { flow: fixed(live.flow_m3h, 2, " m³/h"), "inlet Re": fixed(live.re_inlet, 0) }),
    ...(data.x_m && { angle: `${live.angle_deg}°` }),
  };
  byId("meters").replaceChildren(
    ...Object.entries(meters).map(([name, value]) => element("div", element("dt", name), element("dd", value))),
  );
  list("points", live.points);
  list("faults", Object.entries(live.faults).map(([name, why]) => `${name}: ${why}`));
  list("events", data.events.map(([time_s, text]) => `${clock(time_s)} ${text}`).reverse());
  byId("sensors").replaceChildren(
    ...data.names.map((name, i) => {
      const ahead = forecast(progress, i);
      const cells = [name, fixed(live.temperature_C[i], 1), ahead ? `${fixed(ahead.final, 1)} ± ${fixed(ahead.half, 1)}` : "–"];
      return element("tr", ...cells.map((cell) => element("td", cell)));
    }),
  );
  drawPlan(live);
  drawProfile(data);
  drawHistory(data.history);
}

async function poll() {
  const data = await fetch("data")
    .then((response) => response.json())
    .catch(() => ({ error: "No answer from heatrig watch. These readings are old." }));
  setTimeout(poll, POLL_MS);
  if (data.error || !data.live) alarms([data.error ?? "Waiting for the first scan."]);
  else draw(data);
}

poll();
