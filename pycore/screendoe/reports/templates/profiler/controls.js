// The controls. Each reports a change to its caller, and gives a function that shows a state.
// None keeps a state of its own, and none lets the browser fill it in again after Back.

const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 }; // in steps, or else in % of a range
const AIM_NAMES = { none: "No goal", max: "Maximise", min: "Minimise", target: "Target" };
const END_NAMES = { low: "Lower limit", best: "Ideal", high: "Upper limit", weight: "Weight" };

function field(parent, tag, label, attributes = {}) {
  return added(parent, tag, { autocomplete: "off", "aria-label": label, ...attributes });
}

function menuControl(panel, factor, changed) {
  const labels = added(panel, "div", { class: factor.labels ? "labels" : "ends" });
  for (const text of factor.labels ? factor.ends : endsText(factor)) added(labels, "span", { title: text }, text);
  const menu = field(panel, "select", factor.name);
  for (const value of tried(factor)) added(menu, "option", { value }, settingText(factor, value));
  menu.addEventListener("input", () => changed(Number(menu.value)));
  return (value, isLocked) => Object.assign(menu, { value, disabled: isLocked });
}

function sliderControl(panel, factor, changed) {
  const { name, ends, log } = factor;
  const [toSlider, fromSlider] = log ? [Math.log10, (power) => 10 ** power] : [Number, Number];
  const slider = field(panel, "input", name, { type: "range", min: toSlider(ends[0]), max: toSlider(ends[1]), step: "any" });
  const row = added(panel, "div", { class: "ends" });
  added(row, "span", {}, endsText(factor)[0]);
  const box = field(row, "input", `${name}, as a number`, { type: "number", step: "any" });
  added(row, "span", {}, endsText(factor)[1]);
  let current;

  function slide(share) {
    const value = valueAt(share, ends, log);
    const round = factor.steps ? onSteps(factor, value) : Number(shown(value, spanAt(factor, value) / 10));
    changed(share <= 0 ? ends[0] : Math.min(Math.max(share >= 1 ? ends[1] : round, ends[0]), ends[1]));
  }

  // Browsers differ in how far a key moves a slider that has no step, so the keys are handled here.
  function onKey(event) {
    const isInText = event.target === box && ["ArrowLeft", "ArrowRight"].includes(event.key);
    if (!(event.key in KEY_STEPS) || isInText || event.altKey || event.metaKey) return;
    event.preventDefault();
    const next = factor.steps && Math.max(onSteps(factor, current, KEY_STEPS[event.key]), ends[0]);
    slide(factor.steps ? shareOf(next, ends, log) : shareOf(current, ends, log) + KEY_STEPS[event.key] / 100);
  }

  slider.addEventListener("input", () => slide(shareOf(fromSlider(slider.valueAsNumber), ends, log)));
  slider.addEventListener("keydown", onKey);
  box.addEventListener("keydown", onKey);
  box.addEventListener("change", () => {
    const typed = onSteps(factor, box.valueAsNumber);
    changed(Number.isFinite(typed) && !(log && typed <= 0) ? typed : current);
  });
  return (value, isLocked) => {
    current = value;
    Object.assign(slider, { value: toSlider(value), disabled: isLocked });
    Object.assign(box, { value: settingText(factor, value), disabled: isLocked });
    slider.setAttribute("aria-valuetext", box.value);
  };
}

// A box that is empty, or holds zero, takes the sd away. That of noise is the study's, since its ends depend on it.
function sdControl(parent, factor, changed) {
  if (factor.labels || factor.noise) return () => {};
  const label = added(parent, "label", { title: `How far ${factor.name} strays in production` }, "sd ");
  const box = field(label, "input", `sd of ${factor.name}`, { type: "number", step: "any", min: 0 });
  let current;
  box.addEventListener("change", () => {
    const isUsable = !box.validity.badInput && !(box.valueAsNumber < 0);
    changed(isUsable ? box.valueAsNumber || null : current);
  });
  return (sd) => {
    current = sd;
    box.value = sd === null ? "" : sd;
    label.classList.toggle("unset", sd === null);
  };
}

function noiseText({ noise, unit }, sd) {
  const written = (value) => settingText(noise, value);
  if (sd) return `Noise: about ${written(noise.middle)}, sd ${sd} ${unit}`.trim();
  return `Noise: ${slides(noise) ? endsText(noise).join(" to ") : tried(noise).map(written).join(", ")} ${unit}`.trim();
}

// Noise can be set only while it is locked, and any other factor only while it is not.
function factorControl(panel, factor, { set, lock, vary }) {
  const control = added(panel, "div", { class: "control" });
  const show = (slides(factor) ? sliderControl : menuControl)(control, factor, set);
  const note = factor.noise && added(control, "span", { class: "noise" });
  const row = added(panel, "div", { class: "lock" });
  const showSd = sdControl(row, factor, vary);
  const label = added(row, "label", { class: "tick" });
  const tick = field(label, "input", `Lock ${factor.name}`, { type: "checkbox" });
  label.append(" Lock");
  tick.addEventListener("input", () => lock(tick.checked));
  return (value, isLocked, sd) => {
    show(value, factor.noise ? !isLocked : isLocked);
    showSd(sd);
    tick.checked = isLocked;
    if (!note) return;
    control.classList.toggle("loose", !isLocked);
    note.textContent = isLocked ? "" : noiseText(factor, sd);
    note.title = note.textContent;
  };
}

function goalControl(parent, name, changed) {
  const row = added(parent, "div", { class: "goal" });
  added(row, "b", {}, name);
  const menu = field(row, "select", `Goal of ${name}`);
  for (const [value, text] of Object.entries(AIM_NAMES)) added(menu, "option", { value }, text);
  menu.addEventListener("input", () => changed({ aim: menu.value, low: null, best: null, high: null }));
  const boxes = Object.entries(END_NAMES).map(([key, text]) => {
    const box = field(added(row, "label", {}, text), "input", `${text} of ${name}`, { type: "number", step: "any" });
    box.addEventListener("change", () => changed({ [key]: box.value === "" ? null : box.valueAsNumber }));
    return [key, box];
  });
  return (goal) => {
    menu.value = goal.aim;
    for (const [key, box] of boxes) {
      box.parentElement.hidden = key === "weight" ? goal.aim === "none" : !ENDS_OF[goal.aim].includes(key);
      box.value = goal[key] === null ? "" : goal[key];
    }
  };
}

function levelText(level) {
  return `${Number((100 * level).toPrecision(6))}%`;
}

function predictionTable(root, { level, responses }) {
  const percent = levelText(level);
  const headings = ["Response", "Predicted", `${percent} for the mean`, `${percent} for one run`];
  const table = added(added(root, "div", { class: "wide" }), "table", { class: "stacks predictions", "aria-live": "polite" });
  const head = added(added(table, "thead"), "tr");
  for (const text of headings) added(head, "th", {}, text);
  const body = added(table, "tbody");
  const rows = responses.map(({ name }) => {
    const row = added(body, "tr");
    added(row, "td", {}, name);
    return headings.slice(1).map((heading) => added(row, "td", { "data-label": heading }));
  });
  return (bands) => bands.forEach((band, place) => {
    const [mean, ...ends] = shownBand(band);
    [mean, ends.slice(0, 2).join(" to "), ends.slice(2).join(" to ")].forEach((text, column) => {
      rows[place][column].textContent = text;
    });
  });
}

// Each row has a name, a share in specification with its interval, and any Cpk. Without rows, there is no table.
function capabilityTable(root, { level }) {
  const headings = ["Response", "Units in specification", `${levelText(level)} interval`, "Cpk"];
  const holder = added(root, "div", { class: "wide" });
  const table = added(holder, "table", { class: "stacks capability" });
  const head = added(added(table, "thead"), "tr");
  for (const text of headings) added(head, "th", {}, text);
  const body = added(table, "tbody");
  return (rows) => {
    holder.hidden = !rows.length;
    body.replaceChildren();
    for (const { name, share, interval, cpk } of rows) {
      const row = added(body, "tr");
      const texts = [shareText(share), [...new Set(interval.map(shareText))].join(" to "), Number.isFinite(cpk) ? cpk.toFixed(2) : "-"];
      added(row, "td", {}, name);
      texts.forEach((text, column) => added(row, "td", { "data-label": headings[column + 1] }, text));
    }
  };
}

// Gives whether it could. A frame in a notebook may be denied the clipboard, but can still copy what is selected.
async function copied(element) {
  try {
    await navigator.clipboard.writeText(element.textContent);
    return true;
  } catch (error) {
    getSelection().selectAllChildren(element);
    return document.execCommand("copy");
  }
}
