// Finding the best setting. A *space* is the page's data with the settings to start from, and which of them are `held`.

const OUTSIDE = -1e6; // Any score below half of this breaks a rule.
const SEARCH = { starts: 40, sweeps: 3, steps: 7, rounds: 3, members: 32, generations: 220 };
const LIGHT_SEARCH = { starts: 8, sweeps: 3, steps: 5, rounds: 1, members: 16, generations: 60 };
const NEAR_SEARCH = { ...SEARCH, starts: 0, rounds: 1 };
const NEXT_TO_NOTHING = 1e-9; // an average desirability
const UNIT_SEARCH = { starts: 6, sweeps: 2, steps: 5, rounds: 2, members: 20, generations: 60 };
const NEAR_UNIT_SEARCH = { ...UNIT_SEARCH, starts: 0, rounds: 1 };
const NET_CHANCE = 1 / 3; // as in `optimisation/influence.py`

function freePlaces({ held }) {
  return held.flatMap((isHeld, place) => (isHeld ? [] : [place]));
}

function slides({ labels, levels }) {
  return !labels && !levels;
}

// A candidate has a share from 0 to 1 for each factor, the settings that those stand for, and their score.
function candidate(space, judge, shares) {
  const { factors, rules, blend, held } = space;
  const raw = factors.map((factor, place) => {
    if (held[place]) return space.settings[place];
    if (slides(factor)) return onSteps(factor, valueAt(shares[place], factor.ends, factor.log));
    const levels = tried(factor);
    return levels[Math.min(Math.floor(shares[place] * levels.length), levels.length - 1)];
  });
  const settings = totalled(blend, raw, held);
  const breach = rules.reduce((sum, rule) => sum + Math.max(excess(rule, factors, settings), 0) / rule.scale, 0);
  return { shares, settings, score: breach ? OUTSIDE - breach : judge(settings) };
}

function sharesOf(factors, settings) {
  return factors.map((factor, place) => {
    if (slides(factor)) return Math.min(Math.max(shareOf(settings[place], factor.ends, factor.log), 0), 1);
    return (tried(factor).indexOf(settings[place]) + 0.5) / tried(factor).length;
  });
}

// Changes one factor at a time, to the best of a few values.
function climbed(space, judge, start, { sweeps, steps }) {
  let best = start;
  for (let sweep = 0; sweep < sweeps; sweep += 1) {
    const before = best;
    for (const place of freePlaces(space)) {
      const count = tried(space.factors[place], steps).length;
      for (let step = 0; step < count; step += 1) {
        const shares = best.shares.map((share, other) => (other === place ? step / (count - 1) : share));
        const next = candidate(space, judge, shares);
        if (next.score > best.score) best = next;
      }
    }
    if (best === before) break;
  }
  return best;
}

// Differential evolution from around one candidate. It needs no slopes, and follows ridges and the edges of rules.
function evolved(space, judge, start, { members, generations }, random) {
  const clipped = (share) => Math.min(Math.max(share, 0), 1);
  const pick = (count) => Math.floor(random() * count);
  const crowd = [start];
  while (crowd.length < members) {
    crowd.push(candidate(space, judge, start.shares.map((share) => clipped(share + 0.8 * (random() - 0.5)))));
  }
  for (let generation = 0; generation < generations; generation += 1) {
    crowd.sort((first, second) => second.score - first.score);
    crowd.forEach((own, member) => {
      const [leader, one, other] = [pick(members / 4), pick(members), pick(members)].map((place) => crowd[place].shares);
      const step = 0.4 + 0.6 * random();
      const shares = own.shares.map((share, place) =>
        (random() < 0.9 ? clipped(share + step * (leader[place] - share + one[place] - other[place])) : share));
      const next = candidate(space, judge, shares);
      if (next.score >= own.score) crowd[member] = next;
    });
  }
  return crowd.reduce((best, each) => (each.score > best.score ? each : best));
}

// The candidate that `judge` scores highest. The same space always gives the same one.
function searched(space, judge, effort) {
  const random = uniforms(1);
  const starts = [sharesOf(space.factors, space.settings)];
  while (starts.length <= effort.starts) starts.push(space.factors.map(random));
  if (effort.starts) starts.push(...space.followedRuns.map((settings) => sharesOf(space.factors, settings)));
  const peaks = starts.map((shares) => climbed(space, judge, candidate(space, judge, shares), effort));
  const apart = [];
  for (const peak of peaks.sort((first, second) => second.score - first.score)) {
    const isNew = apart.every((other) => peak.shares.some((share, place) => Math.abs(share - other.shares[place]) > 0.25));
    if (apart.length < effort.rounds && isNew) apart.push(peak);
  }
  return apart
    .map((peak) => climbed(space, judge, evolved(space, judge, peak, effort, random), effort))
    .reduce((best, each) => (each.score > best.score ? each : best));
}

// The least and the most that one response is predicted to be.
function reachOf(space, predict) {
  return [-1, 1].map((sign) => {
    const { settings } = searched(space, (each) => Math.asinh(sign * predict.mean(each)), LIGHT_SEARCH);
    return predict.mean(settings);
  });
}

// From joint draws of the merits of two settings: the chance that the first is better, less the chance that it is worse.
function netChance(merits) {
  return average(merits.map(([here, there]) => (Math.abs(here - there) < 1e-12 ? 0 : Math.sign(here - there))));
}

function meritsOfMeans(aims, first, second) {
  const random = uniforms(2);
  const goals = aims.map(({ goal }) => goal);
  const draws = aims.map(({ predict }) => predict.pairs([first, second], random));
  return draws[0].map((_, draw) => [0, 1].map((side) => merit(goals, draws.map((pairs) => pairs[draw][side]))));
}

// Undoes the moves that the runs do not bear out, as `tidied` does in Python, and holds those factors.
// The `analyses` are the responses and any spreads that bear on the goals, and `merits` gives what `netChance` takes.
function tidied(space, analyses, merits, found) {
  const { factors } = space;
  const share = (settings, place) => shareOf(settings[place], factors[place].ends, factors[place].log);
  const moved = (settings, place, value) => withSetting(space.blend, settings, place, onSteps(factors[place], value), space.held);
  const centred = (settings, place) => [...tried(factors[place], 21).map((value) => moved(settings, place, value)), settings]
    .filter((each) => !outside(space, each).some((why) => !outside(space, settings).includes(why)))
    .reduce((best, each) => (Math.abs(share(each, place) - 0.5) < Math.abs(share(best, place) - 0.5) ? each : best));

  const isFlexible = analyses.some(({ process }) => process);
  const hasOnlySmallTerms = (place) => !isFlexible && !analyses.some(({ likely }) => likely.includes(place));
  const isIdle = (place) => hasOnlySmallTerms(place) || netChance(merits(found, centred(found, place))) < NET_CHANCE;

  const held = [...space.held];
  let settings = found;
  for (const place of freePlaces(space)) {
    if (analyses.some(({ acting }) => acting.includes(place))) continue;
    if (factors[place].labels) held[place] = true;
    else if (isIdle(place)) [settings, held[place]] = [centred(settings, place), true];
  }
  if (!isFlexible) return { ...space, settings, held };
  for (const place of freePlaces({ held })) {
    const off = slides(factors[place]) ? share(settings, place) - 0.5 : 0;
    if (Math.abs(off) <= 0.25 || Math.abs(off) >= 0.5) continue;
    const atEnd = settings.map((value, other) => (other === place ? factors[place].ends[Number(off > 0)] : value));
    const isAllowed = space.rules.every((rule) => excess(rule, factors, atEnd) <= 0);
    if (isAllowed && netChance(merits(settings, atEnd)) < NET_CHANCE) [settings, held[place]] = [atEnd, true];
  }
  return { ...space, settings, held };
}

// With as few digits as keep to the rules and lose next to no desirability.
function roundedSettings(space, judge, settings) {
  const { factors, blend, held } = space;
  const parts = blend ? blend.places.filter((place) => !held[place]) : [];
  for (let digits = 3; digits < 10; digits += 1) {
    const round = settings.map((value, place) => {
      if (held[place] || !slides(factors[place]) || factors[place].steps) return value;
      const span = parts.includes(place) ? blend.total / 10 : spanAt(factors[place], value);
      const [near, unit] = [Number(shown(value, span, digits)), 10 ** (1 - digits + Math.floor(Math.log10(span)))];
      const [low, high] = factors[place].ends;
      if ([low, high].includes(value) && looksTyped(value)) return value;
      return Number(shown(near + unit * ((near < low) - (near > high)), span, digits));
    });
    const gap = blend ? blend.total - blend.places.reduce((sum, place) => sum + round[place], 0) : 0;
    const tries = parts.map((part) => round.map((value, place) => (place === part ? Number((value + gap).toPrecision(12)) : value)));
    const kept = [round, ...tries].find((each) =>
      outside(space, each).length <= outside(space, settings).length && judge(each) > judge(settings) - 2e-3);
    if (kept) return kept;
  }
  return settings;
}

function judgeOfMeans(aims) {
  const goals = aims.map(({ goal }) => goal);
  return (settings) => merit(goals, aims.map(({ predict }) => predict.mean(settings)));
}

// Each aim has a response, its predictor and its completed goal. Gives the settings, and the score that they have.
function bestSetting(space, aims) {
  const judge = judgeOfMeans(aims);
  let best = searched(space, judge, SEARCH);
  if (best.score > UNMET / 2) {
    const merits = (first, second) => meritsOfMeans(aims, first, second);
    const tidy = searched(tidied(space, aims.map(({ response }) => response), merits, best.settings), judge, NEAR_SEARCH);
    if (tidy.score > UNMET / 2) best = tidy;
  }
  return { settings: roundedSettings(space, judge, best.settings), score: best.score };
}

// The same for the average desirability of single units, as `UnitSearch` has it. The score is still that of the means.
// Units cost far more than means, so the best setting for the means shows where to begin.
function bestForUnits(space, aims, variation) {
  const ofMeans = judgeOfMeans(aims);
  const judge = (settings) => {
    const value = desirabilityOfUnits(aims, variation, settings);
    return value > NEXT_TO_NOTHING ? Math.log(value) : Math.min(ofMeans(settings), UNMET);
  };
  const forMeans = searched(space, ofMeans, LIGHT_SEARCH);
  let best = searched({ ...space, settings: forMeans.settings }, judge, UNIT_SEARCH);
  const score = best.score < OUTSIDE / 2 ? best.score : Math.max(forMeans.score, ofMeans(best.settings));
  if (score > UNMET / 2) {
    const analyses = aims.flatMap(({ response }) => (response.spread ? [response, response.spread] : [response]));
    const merits = (first, second) => meritsOfUnits(aims, variation, first, second);
    const tidy = searched(tidied(space, analyses, merits, best.settings), judge, NEAR_UNIT_SEARCH);
    if (tidy.score > UNMET / 2) best = tidy;
  }
  return { settings: roundedSettings(space, judge, best.settings), score };
}
