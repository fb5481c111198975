// A line's definition, indexed for drawing. Each part is a ladder of rows, from the junction outwards.

// A branch is told by its shape and its name as well as by its colour.
const SHAPES = ["", "◆ ", "■ "];

const nameOf = (segment) => segment.name ?? segment.node;
const isStop = (segment) => segment.dwell_s > 0 || Boolean(segment.name);

// Where a part's trains turn back: its terminal, or else halfway.
function turnOf(segments) {
  const inner = segments.slice(0, -1);
  const terminal = inner.findIndex((segment) => segment.terminal);
  const half = segments.reduce((sum, segment) => sum + segment.run_s, 0) / 2;
  let run = 0;
  const inFirstHalf = inner.filter((segment) => (run += segment.run_s) <= half).length;
  return terminal >= 0 ? terminal : Math.min(Math.max(inFirstHalf, 1), inner.length) - 1;
}

// With no junction, a terminal heads the ladder.
function endingAtTerminal(loop) {
  const end = loop.at(-1).terminal ? 0 : loop.findIndex((segment) => segment.terminal) + 1;
  return [...loop.slice(end), ...loop.slice(0, end)];
}

// The stops of both directions, on one row where they have one name.
function rowsOf(segments, turn) {
  const [junction, end] = [segments.at(-1), segments[turn]];
  const isEnd = (segment) => end && nameOf(segment) === nameOf(end);
  const isJunction = (segment) => !isEnd(segment) && nameOf(segment) === nameOf(junction);
  const stops = (some) => some.filter((segment) => isStop(segment) && !isEnd(segment) && !isJunction(segment));
  const [out, back] = [stops(segments.slice(0, Math.max(turn, 0))), stops(segments.slice(turn + 1, -1)).reverse()];
  const rows = [[junction, ...segments.slice(0, -1).filter(isJunction)]];
  while (out.length || back.length) {
    const match = out.length ? back.findIndex((segment) => nameOf(segment) === nameOf(out[0])) : 1;
    rows.push(match ? [(match > 0 ? back : out).shift()] : [out.shift(), back.shift()]);
  }
  return [...rows, segments.slice(0, -1).filter(isEnd)];
}

// Many operators end every name with the same words, such as "Station".
function withoutCommonEnding(names) {
  for (;;) {
    const endings = names.map((name) => name.match(/\S\s+(\S+)$/)?.[1]);
    const common = endings.find((word) => word && endings.filter((each) => each === word).length > 0.8 * names.length);
    if (!common || new Set(names).size < 4) return names;
    names = names.map((name, index) => (endings[index] === common ? name.slice(0, -common.length).trimEnd() : name));
  }
}

export class Line {
  constructor(id, definition) {
    this.id = id;
    this.path = `v1/lines/${id}`;
    this.definition = definition;
    const branches = (definition.branches ?? []).map((branch) => branch.segments);
    this.hasJunction = branches.length > 0;
    this.parts = [this.hasJunction ? definition.trunk : endingAtTerminal(definition.trunk), ...branches];
    const full = [...new Set(this.parts.flat().map((segment) => segment.name).filter(Boolean))];
    this.shortNames = new Map(withoutCommonEnding(full).map((name, index) => [full[index], name]));
    this.nodes = new Map();
    this.rows = this.parts.map((segments, part) => this.#index(segments, part));
    this.terminals = this.parts.flat().filter((segment) => segment.terminal).map((segment) => segment.node);
    // An alias may be another node's own id.
    for (const place of [...this.nodes.values()]) {
      for (const alias of place.segment.aliases ?? []) if (!this.nodes.has(alias)) this.nodes.set(alias, place);
    }
  }

  // Gives each node the rows that its segment runs `from` and `to`; signals get fractions.
  #index(segments, part) {
    const turn = turnOf(segments);
    const rows = rowsOf(segments, turn);
    const rowOf = new Map(rows.flatMap((stops, row) => stops.map((segment) => [segment, row])));
    let from = turn < 0 ? 1 : 0;
    let stretch = [];
    segments.forEach((segment, index) => {
      stretch.push({ part, index, segment, isOutward: index <= turn, isTurn: index === turn });
      if (!rowOf.has(segment)) return;
      const step = (rowOf.get(segment) - from) / stretch.reduce((sum, each) => sum + each.segment.run_s, 0);
      for (const place of stretch) {
        const to = place.segment === segment ? rowOf.get(segment) : from + step * place.segment.run_s;
        this.nodes.set(place.segment.node, { ...place, from, to, stop: segment.node });
        from = to;
      }
      stretch = [];
    });
    return rows.map((stops) => ({ nodes: stops.map((segment) => segment.node), name: stops.length ? this.stationName(stops[0].node) : "" }));
  }

  // A train's row, and whether it runs down the page: in from a branch, or out along the trunk.
  position({ node, progress, standing }) {
    const place = this.nodes.get(node);
    const isOutward = place.isOutward && !(standing && place.isTurn);
    return { part: place.part, row: place.from + progress * (place.to - place.from), isDown: isOutward === (place.part === 0) };
  }

  nextStop(node) {
    return this.nodes.get(node)?.stop ?? node;
  }

  partName(part) {
    const name = part ? (this.definition.branches[part - 1].name ?? `branch ${part}`) : this.hasJunction ? "the trunk" : "the line";
    return this.shortNames.get(name) ?? name;
  }

  branchTitle(part) {
    return SHAPES[part] + this.partName(part);
  }

  stationName(node) {
    const segment = this.nodes.get(node)?.segment;
    return segment ? (this.shortNames.get(segment.name) ?? segment.node) : node;
  }
}
