// What may be set. A setting is a number in real units, or the place of a label.

// How far a number lies from the first of two ends towards the second, on its factor's scale.
function shareOf(value, [low, high], log) {
  return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

function valueAt(share, [low, high], log) {
  return log ? low * (high / low) ** share : low + share * (high - low);
}

// The nearest setting on a factor's steps, if it has any, or the one so many steps `beyond` that.
function onSteps({ steps }, value, beyond = 0) {
  if (!steps) return value;
  return Number((steps.origin + (Math.round((value - steps.origin) / steps.size) + beyond) * steps.size).toPrecision(13));
}

// The settings of a factor that are worth trying or drawing.
function tried({ labels, ends, log, levels }, count) {
  if (labels) return ends.map((_, place) => place);
  return levels || Array.from({ length: count }, (_, step) => valueAt(step / (count - 1), ends, log));
}

// How far some settings are past a rule. It is negative inside.
function excess({ parts, bound }, factors, settings) {
  return parts.reduce((sum, { place, weight, power, least, cube, labels, interval }) => {
    const value = settings[place];
    if (cube) return sum + (2 * shareOf(value, cube, factors[place].log) - 1) ** 2;
    if (power) return sum + power * Math.log(Math.max(value, least));
    if (interval) return sum + Number(interval[0] <= value && value <= interval[1]);
    return sum + (labels ? labels[value] : weight * value);
  }, -bound);
}

// The rules that the other factors must keep wherever the `loose` noise falls, as `Variation.whatever_the_noise` has them.
function whateverTheNoise({ rules, factors }, loose) {
  const isOnNoiseAlone = ({ parts }) => parts.every(({ place }) => factors[place].noise) && parts.some(({ place }) => loose[place]);
  const isTakenOff = ({ place, ofNoise }) => loose[place] && ofNoise !== null;
  return rules.filter((rule) => !isOnNoiseAlone(rule)).map((rule) => ({
    ...rule,
    parts: rule.parts.filter((part) => !isTakenOff(part)),
    bound: rule.parts.filter(isTakenOff).reduce((bound, { ofNoise }) => bound - ofNoise, rule.bound),
  }));
}

// Why some settings are outside the region, if they are.
function outside({ rules, factors }, settings) {
  const beyond = factors.filter(({ labels, ends }, place) => {
    const slack = 1e-9 * (ends[1] - ends[0]);
    return !labels && (settings[place] < ends[0] - slack || settings[place] > ends[1] + slack);
  });
  const broken = rules.filter((rule) => excess(rule, factors, settings) > 0);
  const ranges = beyond.map((factor) => `${factor.name} was studied only from ${endsText(factor).join(" to ")}`);
  return [...new Set([...ranges, ...broken.map(({ why }) => why)])];
}

// Those reasons, and any that make an allowed setting an extrapolation.
function uncovered(data, settings) {
  const { factors, hulls } = data;
  const pairs = hulls.filter(({ places, ends, sides }) => {
    const [x, y] = places.map((place, side) => 2 * shareOf(settings[place], ends[side], factors[place].log) - 1);
    return sides.some(([a, b, c]) => a * x + b * y + c > 0);
  });
  const reasons = pairs.map(({ places }) => `no run had such a combination of ${places.map((place) => factors[place].name).join(" and ")}`);
  return [...new Set([...outside(data, settings), ...reasons])];
}

// With the parts of any mixture rescaled to its total, as far as their bounds. Those that are `held` stay.
function totalled(blend, settings, held) {
  if (!blend) return settings;
  const sharesAt = (log) => blend.places.map((place, part) => {
    if (held[place]) return settings[place];
    const [low, high] = blend.bounds[part];
    return Math.min(Math.max((Math.max(settings[place], 0) + blend.least[part]) * Math.exp(log), low), high);
  });
  let log = 0;
  for (let step = 20; step > 1e-12; step /= 2) {
    log += sharesAt(log).reduce((sum, share) => sum + share) < blend.total ? step : -step;
  }
  const changed = [...settings];
  sharesAt(log).forEach((share, part) => {
    changed[blend.places[part]] = share;
  });
  return blend.step ? onLattice(blend, changed, held) : changed;
}

// With the shares on their steps, as `Blend.on_lattice` has them: those that were rounded furthest give way.
function onLattice({ places, bounds, step, total }, settings, held) {
  const parts = places.map((place, part) => {
    const [least, most] = [Math.ceil(bounds[part][0] / step - 1e-6), Math.floor(bounds[part][1] / step + 1e-6)];
    const exact = settings[place] / step;
    return { place, least, most, exact, count: Math.min(Math.max(Math.round(exact), least), most) };
  });
  for (let turn = 0; turn < parts.length; turn += 1) {
    const way = Math.sign(Math.round(total / step) - parts.reduce((sum, { count }) => sum + count, 0));
    const movable = parts.filter(({ place, least, most, count }) => !held[place] && least <= count + way && count + way <= most);
    movable.sort((first, second) => way * (second.exact - second.count - first.exact + first.count));
    if (movable.length) movable[0].count += way;
  }
  const changed = [...settings];
  for (const { place, count } of parts) changed[place] = Number((count * step).toPrecision(13));
  return changed;
}

// Some settings with one changed. If that is a part of a mixture, those that are not `held` make up the total.
function withSetting(blend, settings, place, value, held) {
  const changed = settings.map((old, other) => (other === place ? value : old));
  if (!blend || !blend.places.includes(place)) return changed;
  return totalled(blend, changed, held.map((isHeld, other) => isHeld || other === place));
}
