"use strict";

// Decisions wait in this tab, across pages, until they are committed or discarded.
const KEY = location.pathname.split("/")[1];
const kept = JSON.parse(sessionStorage.getItem(KEY)) ?? { pending: [], wave: "P", notes: [] };
const [bar, bench, message] = ["pending", "bench", "message"].map((id) => document.getElementById(id));
let latestPreview = 0;

function save() {
  sessionStorage.setItem(KEY, JSON.stringify(kept));
}

function tell(text, isError) {
  message.textContent = text;
  message.className = isError ? "error" : "";
  if (text) message.scrollIntoView({ block: "nearest" });
}

async function post(action, more) {
  const body = JSON.stringify({ label: bar.dataset.label, pending: kept.pending, ...more });
  const response = await fetch(action, { method: "POST", headers: { "Content-Type": "application/json" }, body });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

function showPending() {
  const count = kept.pending.length;
  bar.hidden = !count;
  bar.querySelector("summary").textContent = `${count} decision${count === 1 ? "" : "s"}`;
  bar.querySelector("ul").replaceChildren(...kept.pending.map(({ event, station, wave, seconds }) => {
    const item = document.createElement("li");
    item.textContent = `${event}: ${wave ? `${wave} at ${station}, ${seconds} s` : `drop ${station}`}`;
    return item;
  }));
}

function chooseWave(wave) {
  kept.wave = wave;
  save();
  for (const radio of document.getElementsByName("wave")) radio.checked = radio.value === wave;
}

// A decision that the server refuses is taken back.
async function decide(pending) {
  const [before, number] = [kept.pending, ++latestPreview];
  kept.pending = pending;
  try {
    if (bench) {
      bench.ariaBusy = "true";
      const html = await post("preview", { event: bench.dataset.event });
      if (number !== latestPreview) return;
      bench.innerHTML = html;
      if (pending !== before) tell("");
    }
  } catch (error) {
    kept.pending = before;
    tell(error.message, true);
  }
  chooseWave(kept.wave);
  showPending();
  if (bench) bench.ariaBusy = "false";
}

bench?.addEventListener("click", (click) => {
  if (click.target.name === "wave") return chooseWave(click.target.value);
  const place = { event: bench.dataset.event, station: click.target.closest(".record")?.dataset.station };
  const without = (wave) => kept.pending.filter(
    (each) => each.event !== place.event || each.station !== place.station || each.wave !== wave);
  const traces = click.target.closest("svg[data-start]");
  if (click.target.matches("[data-drop]")) {
    const others = without(undefined);
    decide(others.length < kept.pending.length ? others : [...others, place]);
  } else if (traces) {
    const [box, start, end] = [traces.getBoundingClientRect(), +traces.dataset.start, +traces.dataset.end];
    const seconds = +(start + (end - start) * (click.clientX - box.left) / box.width).toFixed(4);
    decide([...without(kept.wave), { ...place, wave: kept.wave, seconds }]);
  }
});

bar.addEventListener("submit", async (submit) => {
  submit.preventDefault();
  submit.submitter.disabled = true;
  try {
    kept.notes = JSON.parse(await post("commit", { reason: bar.elements.reason.value }));
    kept.pending = [];
    save();
    location.reload();
  } catch (error) {
    tell(error.message, true);
    submit.submitter.disabled = false;
  }
});

document.getElementById("discard").addEventListener("click", () => decide([]));
document.querySelector("select")?.addEventListener("change", (change) => change.target.form.submit());

document.addEventListener("keydown", (press) => {
  if (press.key === "Enter" && (press.ctrlKey || press.metaKey)) document.getElementById("query")?.submit();
  if (press.target.matches("input:not([type=radio]), textarea, select") || press.ctrlKey || press.metaKey || press.altKey) return;
  const way = { j: "next", ArrowRight: "next", k: "prev", ArrowLeft: "prev" }[press.key];
  if (way) document.querySelector(`a[rel=${way}]`)?.click();
  if (press.key === "p" || press.key === "s") chooseWave(press.key.toUpperCase());
});

if (kept.notes.length) tell(kept.notes.splice(0).join("\n"));
decide(kept.pending);
