// The profiler of a report. `reports/profiler.py` writes its data. Users' names are only ever set as text.
(function () {
  "use strict";

  const STEPS = 21;
  const BOX = { width: 200, height: 120, left: 44, right: 10, top: 8, bottom: 8 };
  const BACKWARD = {
    log: (value) => Math.exp(value),
    sqrt: (value) => Math.max(value, 0) ** 2,
    inverse: (value) => 1 / Math.max(value, 0),
  };

  function unpacked(text, Kind) {
    return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  }

  // How far a number lies from the first of two ends towards the second, on its factor's scale.
  function shareOf(value, [low, high], log) {
    return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
  }

  function valueAt(share, [low, high], log) {
    return log ? low * (high / low) ** share : low + share * (high - low);
  }

  // Why some settings are outside the region, if they are.
  function outside(rules, factors, settings) {
    const share = ({ place, weight, cube, labels, interval }) => {
      const value = settings[place];
      if (cube) return (2 * shareOf(value, cube, factors[place].log) - 1) ** 2;
      if (interval) return Number(interval[0] <= value && value <= interval[1]);
      return labels ? labels[value] : weight * value;
    };
    const broken = rules.filter(({ parts, bound }) => parts.reduce((sum, part) => sum + share(part), 0) > bound);
    return [...new Set(broken.map(({ why }) => why))];
  }

  // A setting is a number in real units, or the place of a label.
  function modelRow(response, factors, settings) {
    const mains = [1];
    for (const [place, columns] of response.mains) {
      const { labels, ends, log } = factors[place];
      const share = labels ? 0 : shareOf(settings[place], ends, log);
      mains.push(...(labels ? columns[settings[place]] : [columns[0][0] + share * (columns[1][0] - columns[0][0])]));
    }
    return response.pairs.map(([first, second]) => mains[first] * mains[second]);
  }

  // Each of these returns a function from a row and its mean to the ends of the two intervals.
  function byDraws({ draws, sigma, coefficients }) {
    const rows = unpacked(draws.rows, Uint16Array);
    const values = unpacked(draws.values, Float32Array);
    const noise = unpacked(draws.noise, Float32Array);
    return (row, mean, forRun) => {
      const means = new Float64Array(noise.length);
      let at = 0;
      draws.counts.forEach((count, column) => {
        for (const end = at + count; at < end; at += 1) means[rows[at]] += row[column] * values[at];
      });
      const sets = forRun ? [means, means.map((value, place) => value + noise[place])] : [means];
      return sets.flatMap((set) => {
        set.sort();
        return draws.ends.map((end) => coefficients[0] + sigma * set[end]);
      });
    };
  }

  function byCovariance({ ordinary, sigma }) {
    return (row, mean) => {
      if (!ordinary) return [NaN, NaN, NaN, NaN];
      const used = ordinary.columns.map((column) => row[column]);
      const variance = dot(used, ordinary.covariance.map((line) => dot(used, line)));
      return [variance, variance + sigma ** 2].flatMap((each, which) =>
        [-1, 1].map((sign) => mean + sign * ordinary.quantiles[which] * Math.sqrt(each)));
    };
  }

  function dot(first, second) {
    return first.reduce((sum, value, place) => sum + value * second[place], 0);
  }

  function predictor(response, factors) {
    const intervals = response.draws ? byDraws(response) : byCovariance(response);
    const backward = BACKWARD[response.transform] || ((value) => value);
    const order = response.transform === "inverse" ? [0, 2, 1, 4, 3] : [0, 1, 2, 3, 4];
    return (settings, forRun) => {
      const row = modelRow(response, factors, settings);
      const mean = dot(row, response.coefficients);
      const values = [mean, ...intervals(row, mean, forRun)];
      return order.map((place) => backward(values[place]));
    };
  }

  function desirability(goals, means) {
    const total = goals.reduce((sum, goal) => sum + goal.weight, 0);
    return goals.reduce((product, { best, ends, weight }, place) => {
      const own = Math.min(1, ...ends.map((end) => (means[place] - end) / (best - end)));
      return product * Math.max(own, 0) ** (weight / total);
    }, 1);
  }

  // With the decimals that give `scale` three significant digits.
  function shown(value, scale) {
    if (!Number.isFinite(value)) return Number.isNaN(value) ? "-" : "∞";
    if (!(scale > 1e-6 && scale < 1e9)) return value.toPrecision(4);
    return value.toFixed(Math.max(0, 2 - Math.floor(Math.log10(scale))));
  }

  function added(parent, tag, attributes = {}, text = "") {
    const drawn = tag === "svg" || parent instanceof SVGElement;
    const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  function tried({ labels, ends, log, levels }) {
    if (labels) return ends.map((_, place) => place);
    return levels || Array.from({ length: STEPS }, (_, step) => valueAt(step / (STEPS - 1), ends, log));
  }

  function draw(svg, factor, bands, barred, setting, mean, [low, high]) {
    const ends = factor.labels ? [-0.5, factor.ends.length - 0.5] : factor.ends;
    const [right, bottom] = [BOX.width - BOX.right, BOX.height - BOX.bottom];
    const across = (value) => BOX.left + shareOf(value, ends, factor.log) * (right - BOX.left);
    const up = (value) => bottom - Math.min(Math.max((value - low) / (high - low), 0), 1) * (bottom - BOX.top);
    const places = tried(factor).map(across);
    const line = (column) => bands.map((band, step) => `${places[step]},${up(Number.isNaN(band[column]) ? band[0] : band[column])}`);
    svg.replaceChildren();
    added(svg, "rect", { class: "frame", x: BOX.left, y: BOX.top, width: right - BOX.left, height: bottom - BOX.top });
    places.forEach((x, step) => {
      const from = step ? (places[step - 1] + x) / 2 : BOX.left;
      const to = step < places.length - 1 ? (x + places[step + 1]) / 2 : right;
      if (barred[step]) added(svg, "rect", { class: "barred", x: from, y: BOX.top, width: to - from, height: bottom - BOX.top });
    });
    added(svg, "text", { x: BOX.left - 4, y: BOX.top + 8 }, shown(high, 10 * (high - low)));
    added(svg, "text", { x: BOX.left - 4, y: bottom }, shown(low, 10 * (high - low)));
    if (factor.labels || factor.levels) {
      const [lower, upper] = [line(1), line(2)];
      places.forEach((x, step) => {
        added(svg, "polyline", { class: "bar", points: `${lower[step]} ${upper[step]}` });
        added(svg, "circle", { class: "level", cx: x, cy: up(bands[step][0]), r: 2.5 });
      });
    } else {
      added(svg, "polygon", { class: "band", points: [...line(1), ...line(2).reverse()].join(" ") });
      added(svg, "polyline", { class: "curve", points: line(0).join(" ") });
    }
    added(svg, "path", { class: "mark", d: `M${across(setting)},${BOX.top}V${bottom}M${BOX.left},${up(mean)}H${right}` });
    added(svg, "circle", { class: "here", cx: across(setting), cy: up(mean), r: 3.5 });
  }

  function control(panel, factor, start, changed) {
    const { name, ends, log, levels } = factor;
    if (factor.labels || levels) {
      const menu = added(panel, "select", { "aria-label": name });
      (levels || ends).forEach((level, place) => added(menu, "option", { value: levels ? level : place }, level));
      menu.value = start;
      menu.addEventListener("input", () => changed(Number(menu.value)));
      return;
    }
    const range = { min: ends[0], max: ends[1], step: "any" };
    const [toSlider, fromSlider] = log ? [Math.log10, (power) => 10 ** power] : [Number, Number];
    const track = { min: toSlider(ends[0]), max: toSlider(ends[1]), step: "any", value: toSlider(start) };
    const slider = added(panel, "input", { type: "range", ...track, "aria-label": name });
    const row = added(panel, "div", { class: "ends" });
    added(row, "span", {}, String(ends[0]));
    const box = added(row, "input", { type: "number", ...range, "aria-label": `${name}, as a number` });
    added(row, "span", {}, String(ends[1]));
    const rounded = (value) => Number(shown(value, (log ? value : ends[1] - ends[0]) / 10));
    box.value = rounded(start);
    slider.addEventListener("input", () => {
      box.value = rounded(fromSlider(slider.valueAsNumber));
      changed(fromSlider(slider.valueAsNumber));
    });
    box.addEventListener("change", () => {
      const typed = box.value === "" ? fromSlider(slider.valueAsNumber) : box.valueAsNumber;
      box.value = Math.min(Math.max(typed, ends[0]), ends[1]);
      slider.value = toSlider(box.valueAsNumber);
      changed(box.valueAsNumber);
    });
  }

  function summary(root, { level, responses, goals }) {
    const table = added(added(root, "div", { class: "wide" }), "table", { "aria-live": "polite" });
    const head = added(added(table, "thead"), "tr");
    const percent = `${Number((100 * level).toPrecision(6))}%`;
    for (const text of ["Response", "Predicted", `${percent} for the mean`, `${percent} for one run`]) added(head, "th", {}, text);
    const body = added(table, "tbody");
    const rows = responses.map(({ name }) => {
      const row = added(body, "tr");
      added(row, "td", {}, name);
      return [added(row, "td"), added(row, "td"), added(row, "td")];
    });
    const line = added(root, "p", { class: "desirability" });
    const flag = added(root, "p", { class: "outside", role: "status" });
    return (bands, reasons) => {
      flag.textContent = reasons.length ? `This setting is outside the region: ${reasons.join("; ")}.` : "";
      bands.forEach((band, place) => {
        const [mean, ...ends] = band.map((value) => shown(value, band[4] - band[3]));
        [mean, ends.slice(0, 2).join(" to "), ends.slice(2).join(" to ")].forEach((text, column) => {
          rows[place][column].textContent = text;
        });
      });
      if (goals.length) line.textContent = `Desirability ${desirability(goals, bands.map(([mean]) => mean)).toFixed(3)}`;
    };
  }

  function build(root) {
    const data = JSON.parse(root.querySelector("script").textContent);
    const { factors, responses, rules } = data;
    const settings = factors.map(({ labels, ends, start }) => (labels ? ends.indexOf(start) : start));
    const predictors = responses.map((response) => predictor(response, factors));
    const ranges = responses.map(({ range }) => range);
    const report = summary(root, data);
    const grid = added(root, "div", { class: "panels" });
    let waiting = false;

    const pictures = factors.map((factor, place) => {
      const panel = added(grid, "div", { class: "panel" });
      added(panel, "b", {}, factor.title);
      const svgs = responses.map(({ name }) => {
        if (responses.length > 1) added(panel, "small", {}, name);
        const viewBox = `0 0 ${BOX.width} ${BOX.height}`;
        return added(panel, "svg", { viewBox, role: "img", "aria-label": `${name} against ${factor.name}` });
      });
      control(panel, factor, settings[place], (value) => {
        settings[place] = value;
        update();
      });
      return svgs;
    });

    // An axis only ever grows, so that curves do not jump while a slider is dragged.
    function redraw(here) {
      const lines = factors.map((factor, place) =>
        tried(factor).map((value) => settings.map((old, other) => (other === place ? value : old))));
      const barred = lines.map((line) => line.map((each) => outside(rules, factors, each).length > 0));
      predictors.forEach((predict, response) => {
        const curves = lines.map((line) => line.map((each) => predict(each)));
        const values = [...ranges[response], ...curves.flat().flatMap((band) => band.slice(0, 3))].filter(Number.isFinite);
        ranges[response] = [Math.min(...values), Math.max(...values)];
        factors.forEach((factor, place) =>
          draw(pictures[place][response], factor, curves[place], barred[place], settings[place], here[response][0], ranges[response]));
      });
    }

    function current() {
      return predictors.map((predict) => predict(settings, true));
    }

    function update() {
      report(current(), outside(rules, factors, settings));
      if (waiting) return;
      waiting = true;
      requestAnimationFrame(() => {
        waiting = false;
        redraw(current());
      });
    }

    report(current(), outside(rules, factors, settings));
    redraw(current());
    root.closest("section").hidden = false;
  }

  document.querySelectorAll(".profiler").forEach(build);
})();
