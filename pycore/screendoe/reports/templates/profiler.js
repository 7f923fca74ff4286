// The profiler of a report. `reports/profiler.py` writes its data. Users' names are only ever set as text.
(function () {
  "use strict";

  const STEPS = 21;
  const BOX = { width: 200, height: 120, left: 44, right: 10, top: 8, bottom: 8 };
  const LOPSIDED = 4; // the ratio of an interval's two sides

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

  // Some settings with one changed. If that is a part of a mixture, the others are rescaled as far as their bounds.
  function withSetting(blend, settings, place, value) {
    const changed = settings.map((old, other) => (other === place ? value : old));
    if (!blend || !blend.places.includes(place)) return changed;
    const sharesAt = (log) => blend.places.map((own, part) => {
      const [low, high] = blend.bounds[part];
      const share = own === place ? value : (Math.max(settings[own], 0) + blend.least[part]) * Math.exp(log);
      return Math.min(Math.max(share, low), high);
    });
    let log = 0;
    for (let step = 20; step > 1e-16; step /= 2) {
      log += sharesAt(log).reduce((sum, share) => sum + share) < blend.total ? step : -step;
    }
    sharesAt(log).forEach((share, part) => {
      changed[blend.places[part]] = share;
    });
    return changed;
  }

  // A setting is a number in real units, or the place of a label.
  function mainColumns(response, factors, settings) {
    return response.mains.flatMap(([place, columns]) => {
      const { labels, ends, log } = factors[place];
      if (labels) return columns[settings[place]];
      return columns[0][0] + shareOf(settings[place], ends, log) * (columns[1][0] - columns[0][0]);
    });
  }

  // From the scale of the analysis to the response's own units, within its bounds.
  function turnedBack({ transform, bounds, ends, ceiling }) {
    const backward = {
      log: (value) => Math.exp(Math.min(value, 230)),
      sqrt: (value) => Math.max(value, 0) ** 2,
      inverse: (value) => 1 / Math.max(value, 1 / ceiling),
      logit: (value) => ends[0] + (ends[1] - ends[0]) / (1 + Math.exp(-value)),
    }[transform] || Number;
    const [low, high] = bounds.map((bound, place) => (bound === null ? [-Infinity, Infinity][place] : bound));
    return (value) => Math.min(Math.max(backward(value), low), high);
  }

  // Gives a function from the main columns to the Gaussian process's mean and its standard error.
  function gaussianProcess({ stretch, knots, coefficients, spread, variance }) {
    const entries = unpacked(spread, Float64Array);
    const lines = coefficients.map((_, line) => entries.subarray(line * coefficients.length));
    return (mains) => {
      const row = [1, ...knots.map((knot) => {
        const distance = Math.sqrt(5) * Math.hypot(...knot.map((value, place) => value - mains[place] * stretch[place]));
        return (1 + distance + distance ** 2 / 3) * Math.exp(-distance);
      })];
      const share = 1 + dot(row, lines.map((line) => dot(row, line)));
      return [dot(row, coefficients), Math.sqrt(variance * Math.max(share, 0))];
    };
  }

  // Each of these two gives a function from the main columns and their products to the mean and its intervals' ends.
  function byDraws({ draws, process, sigma, coefficients }) {
    const rows = unpacked(draws.rows, Uint16Array);
    const values = unpacked(draws.values, Float32Array);
    const noise = unpacked(draws.noise, Float32Array);
    const flexible = process && gaussianProcess(process);
    const deviates = process ? unpacked(process.deviates, Float32Array) : [];
    const { outer, inner, beyond } = draws.end;
    return (mains, row, forRun) => {
      let mean = dot(row, coefficients);
      const means = new Float64Array(noise.length); // in σ, from the intercept
      let at = 0;
      draws.counts.forEach((count, column) => {
        for (const end = at + count; at < end; at += 1) means[rows[at]] += row[column] * values[at];
      });
      if (process) {
        const [own, error] = flexible(mains);
        mean += process.weight * (own - mean);
        deviates.forEach((deviate, place) => {
          means[means.length - deviates.length + place] = (own + deviate * error - coefficients[0]) / sigma;
        });
      }
      const sets = forRun ? [means, means.map((value, place) => value + noise[place])] : [means];
      return [mean, ...sets.flatMap((set) => {
        set.sort();
        return [[outer, inner], [set.length - 1 - outer, set.length - 1 - inner]].map(([far, near]) =>
          coefficients[0] + sigma * (set[far] + beyond * (set[far] - set[near])));
      })];
    };
  }

  function byCovariance({ ordinary, coefficients }) {
    return (mains, row) => {
      const mean = dot(row, coefficients);
      const used = ordinary.columns.map((column) => row[column]);
      const [within, between] = ordinary.spreads.map((spread) => dot(used, spread.map((line) => dot(used, line))));
      const forMean = margin(ordinary, within, between);
      const forRun = Math.hypot(margin(ordinary, within + 1, between + 1), ordinary.shift);
      return [mean, mean - forMean, mean + forMean, mean - forRun, mean + forRun];
    };
  }

  // Half the interval of an estimate that holds these multiples of the two variances, with Satterthwaite's df.
  function margin({ variance, df, plots, quantiles }, within, between) {
    let [total, dfs] = [within * variance, df];
    if (plots && !plots.loading && between * plots.ratio > 0.01 * within) return NaN;
    if (plots && plots.loading) {
      const share = plots.ratio ? between / plots.loading : Math.min(between / plots.loading, within);
      const [upper, lower] = [share * plots.square, (within - share) * variance];
      total = upper + lower;
      dfs = (upper + Math.max(lower, 0)) ** 2 / (upper ** 2 / plots.df + Math.max(lower, 0) ** 2 / df);
    }
    const place = Math.min(1 / dfs, 1) * (quantiles.length - 1);
    const below = Math.min(Math.floor(place), quantiles.length - 2);
    return Math.sqrt(total) * (quantiles[below] + (place - below) * (quantiles[below + 1] - quantiles[below]));
  }

  function dot(first, second) {
    return first.reduce((sum, value, place) => sum + value * second[place], 0);
  }

  function predictor(response, factors) {
    const band = response.draws ? byDraws(response) : byCovariance(response);
    const backward = turnedBack(response);
    const order = response.transform === "inverse" ? [0, 2, 1, 4, 3] : [0, 1, 2, 3, 4];
    return (settings, forRun) => {
      const mains = mainColumns(response, factors, settings);
      const row = response.products.map((places) => places.reduce((product, place) => product * mains[place], 1));
      const values = band(mains, row, forRun);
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

  // With the decimals that give `scale` so many significant digits.
  function shown(value, scale, digits = 3) {
    if (!Number.isFinite(value)) return Number.isNaN(value) ? "-" : "∞";
    if (!(scale > 1e-6 && scale < 1e9)) return value.toPrecision(4);
    return value.toFixed(Math.max(0, digits - 1 - Math.floor(Math.log10(scale))));
  }

  // Rounded by the width of the interval for one run. If that is lopsided, its long side does not count.
  function shownBand(band) {
    const sides = [band[0] - band[3], band[4] - band[0]];
    const near = Math.min(...sides);
    if (!(near > 0 && Math.max(...sides) > LOPSIDED * near)) return band.map((value) => shown(value, band[4] - band[3]));
    return band.map((value) => shown(value, Math.max(Math.abs(value - band[0]), near), 2));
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

  // Gives a function that shows a setting.
  function control(panel, factor, start, changed) {
    const { name, ends, log, levels } = factor;
    if (factor.labels || levels) {
      const menu = added(panel, "select", { "aria-label": name });
      (levels || ends).forEach((level, place) => added(menu, "option", { value: levels ? level : place }, level));
      menu.value = start;
      menu.addEventListener("input", () => changed(Number(menu.value)));
      return (value) => {
        menu.value = value;
      };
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
    return (value) => {
      slider.value = toSlider(value);
      box.value = rounded(value);
    };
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
        const [mean, ...ends] = shownBand(band);
        [mean, ends.slice(0, 2).join(" to "), ends.slice(2).join(" to ")].forEach((text, column) => {
          rows[place][column].textContent = text;
        });
      });
      if (goals.length) line.textContent = `Desirability ${desirability(goals, bands.map(([mean]) => mean)).toFixed(3)}`;
    };
  }

  function build(root) {
    const data = JSON.parse(root.querySelector("script").textContent);
    const { factors, responses, rules, blend } = data;
    let settings = factors.map(({ labels, ends, start }) => (labels ? ends.indexOf(start) : start));
    const predictors = responses.map((response) => predictor(response, factors));
    const ranges = responses.map(({ range }) => range);
    const report = summary(root, data);
    const grid = added(root, "div", { class: "panels" });
    let waiting = false;

    const showers = [];
    const pictures = factors.map((factor, place) => {
      const panel = added(grid, "div", { class: "panel" });
      added(panel, "b", {}, factor.title);
      const svgs = responses.map(({ name }) => {
        if (responses.length > 1) added(panel, "small", {}, name);
        const viewBox = `0 0 ${BOX.width} ${BOX.height}`;
        return added(panel, "svg", { viewBox, role: "img", "aria-label": `${name} against ${factor.name}` });
      });
      showers.push(control(panel, factor, settings[place], (value) => {
        settings = withSetting(blend, settings, place, value);
        showers.forEach((show, other) => other === place || show(settings[other]));
        update();
      }));
      return svgs;
    });

    // An axis only ever grows, so that curves do not jump while a slider is dragged.
    function redraw(here) {
      const lines = factors.map((factor, place) =>
        tried(factor).map((value) => withSetting(blend, settings, place, value)));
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
